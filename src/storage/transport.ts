import type { Cancel } from "../util/cancel.js";

/** One try at a download. The engine's wrapper around `XMLHttpRequest` fits. */
export interface HttpRequest {
  readonly readyState: number;
  readonly status: number;
  readonly statusText: string;
  readonly responseURL: string;
  getResponseHeader(name: string): string | null;
  setRequestHeader(name: string, value: string): void;
  addEventListener(type: "readystatechange", listener: () => void): void;
}

export interface TransportListener {
  /** Comes before each try is sent. The engine decides whether there is another. */
  onOpen(request: HttpRequest): void;
  onProgress(loaded: number): void;
  onLoad(data: ArrayBuffer): void;
  onError(error: unknown): void;
}

/** The engine's own way to download, with the game's hooks, credentials and retries. */
export type Transport = (source: string, listener: TransportListener) => Cancel;

/** A bare request. */
export const plainTransport: Transport = (url, listener) => {
  const request = new XMLHttpRequest();
  request.open("GET", url);
  request.responseType = "arraybuffer";
  listener.onOpen(request);
  request.onprogress = ({ loaded }) => listener.onProgress(loaded);
  request.onerror = (event) => listener.onError(event);
  request.onload = (event) =>
    request.status < 300 ? listener.onLoad(request.response) : listener.onError(event);
  request.send();
  return () => request.abort();
};
