import { invalid } from "../../core/errors.js";
import type { Address } from "../../storage/asset-source.js";
import type { HttpOptions } from "../../storage/http.js";
import { Tools, WebRequest } from "../babylon.js";

export type KeyFunction = (url: string) => string;

/** Where Babylon would look for a file, and its key. Nothing, unless that is on a web server. */
export function addressOf(source: string, keyOf: KeyFunction | undefined): Address | undefined {
  if (/^(data|blob|file):/i.test(source)) return undefined;
  const url = absolute(Tools.BaseUrl + Tools.PreprocessUrl(Tools.CleanUrl(source)));
  if (!url.startsWith("http")) return undefined;
  if (!keyOf) return { url, key: url };
  const key: unknown = keyOf(url);
  if (typeof key !== "string" || !key) throw invalid(`key("${url}")`, "a non-empty string", key);
  return { url, key: absolute(key) };
}

export function absolute(url: string): string {
  try {
    return new URL(url, globalThis.document?.baseURI ?? globalThis.location?.href).href;
  } catch {
    return url;
  }
}

/** Downloads follow the game's settings for Babylon's own requests. */
export const REQUEST_RULES: Omit<HttpOptions, "timeoutMs"> = {
  customize(url) {
    const headers: Record<string, string> = {};
    const setRequestHeader = (name: string, value: string): void => {
      if (value) headers[name] = value;
    };
    for (const header of Object.entries(WebRequest.CustomRequestHeaders)) {
      setRequestHeader(...header);
    }
    for (const modify of WebRequest.CustomRequestModifiers) {
      const modified: unknown = modify({ setRequestHeader } as XMLHttpRequest, url);
      if (typeof modified === "string") url = modified;
    }
    return { url, headers };
  },
  retryDelay: (url, retries) =>
    Tools.DefaultRetryStrategy?.(url, { status: 0 } as WebRequest, retries) ?? -1,
};
