import { corrupt, hasCode, htmlPageError } from "../util/errors.js";
import { MAX_FILE_BYTES } from "../util/limits.js";
import { nextTask } from "../util/next-task.js";
import { download, isCrossOrigin, type HttpResponse } from "./download.js";
import { freshnessOf } from "./freshness.js";
import { isOnServer, type Address, type FileRecord, type LoadedFile } from "./records.js";
import { plainTransport, type Transport } from "./transport.js";
import { watchdog } from "../util/watchdog.js";

export interface HttpOptions {
  readonly timeoutMs: number;
  readonly transport: Transport;
  /** Names bytes by their content, off the main thread where that can be. */
  hash(data: ArrayBuffer): Promise<string>;
}

/** As in `fetch`: the browser decides, the server must be asked, or it must send the file anew. */
export type CacheMode = "default" | "no-cache" | "reload";

export interface FileRequest {
  readonly address: Address;
  /** A copy that we have, which the server may confirm instead of sending again. */
  readonly held?: LoadedFile | undefined;
  readonly cache: CacheMode;
  readonly signal: AbortSignal;
  /** Otherwise HTML is taken for the page that many servers send in place of a missing file. */
  readonly mayBeHtml?: boolean;
  /** The most that the file may weigh, where that is less than for a model. */
  readonly maxBytes?: number | undefined;
  /** Whether anyone waits for it now. Only then are the game's retries worth the link. */
  isAwaited(): boolean;
  /** Both numbers are increments. */
  progress?(loaded: number, expected: number): void;
  /** Judges a long download by its first bytes. */
  readonly startsWell?: ((bytes: Uint8Array) => boolean) | undefined;
}

/** With a copy in hand, a silent server is not worth the whole timeout. */
const REVALIDATION_MS = 4000;
const LARGE_BYTES = 1e6;
/** Past `loaded` bytes, a download that is longer than `total` or has no length is looked into. */
const SUSPECT = { loaded: 1e6, total: 16e6 };

/** Gets files over HTTP, or has the server confirm those that we have. */
export class Http {
  readonly #options: HttpOptions;
  readonly #traffic = { bytes: 0 };

  constructor(options: HttpOptions) {
    this.#options = options;
  }

  async get(request: FileRequest): Promise<LoadedFile> {
    const { address, held } = request;
    const response = await this.#respond(request);
    const { storable, ...freshness } = freshnessOf(response, Date.now());
    const { data, redirected } = response;
    const via = address.requestKey !== address.key && { via: address.requestKey };
    if (!data && held) {
      // A 304 may leave out the headers that have not changed.
      const reuse = freshness.reuse === "stale" ? (held.record.reuse ?? "stale") : freshness.reuse;
      return { record: { ...held.record, ...via, ...freshness, reuse }, data: held.data, storable };
    }
    const bytes = new Uint8Array(data ?? new ArrayBuffer(0));
    const start = new TextDecoder().decode(bytes.subarray(0, 64));
    if (!request.mayBeHtml && /^\s*<(!doctype html|html)/i.test(start)) {
      throw htmlPageError(address.url);
    }
    // Receiving a large file and hashing it each copy it, which is too much for one task.
    if (bytes.length > LARGE_BYTES) await nextTask();
    const record: FileRecord = {
      key: address.key,
      ...via,
      uri: "",
      hash: await this.#options.hash(bytes.buffer),
      bytes: bytes.length,
      // The next redirect may lead to another file with the same validators.
      etag: redirected ? null : response.header("etag"),
      lastModified: redirected ? null : response.header("last-modified"),
      type: response.header("content-type"),
      ...freshness,
    };
    // A packaged app's files are on the device already.
    return { record, data: bytes.buffer, storable: storable && isOnServer(address.url) };
  }

  async #respond(request: FileRequest): Promise<HttpResponse> {
    const { address, cache, signal } = request;
    if (!isOnServer(address.url)) return this.#download(request, {}, () => false);
    // On the way to another origin, headers of ours would need a preflight that CDNs refuse.
    const headers = isCrossOrigin(address.requestUrl) ? {} : conditionsOf(request);
    if (Object.keys(headers).length > 0) {
      try {
        return await this.#download(request, headers, () => false);
      } catch (error) {
        // That is also how a redirect to such a CDN fails.
        // A 304 that comes after a redirect is about another file.
        if (!hasCode(error, "network") && (error as Error).cause !== 304) throw error;
      }
    }
    if (cache !== "default") await this.#refreshBrowserCache(address.requestUrl, cache, signal);
    return this.#download(request, {}, () => !request.held && request.isAwaited());
  }

  #download(
    request: FileRequest,
    headers: Record<string, string>,
    allowRetries: () => boolean,
  ): Promise<HttpResponse> {
    const { address, held, startsWell } = request;
    const { timeoutMs, transport } = this.#options;
    const refusal = new AbortController();
    const abort = (): void => refusal.abort(request.signal.reason);
    request.signal.throwIfAborted();
    request.signal.addEventListener("abort", abort);
    let [counted, expected, checked] = [0, 0, false];
    return download(address.isBare ? plainTransport : transport, {
      address,
      headers,
      allowRetries,
      signal: refusal.signal,
      traffic: this.#traffic,
      answerMs: held ? Math.min(timeoutMs, REVALIDATION_MS) : timeoutMs,
      stallMs: timeoutMs,
      maxBytes: request.maxBytes ?? MAX_FILE_BYTES,
      isKnown: (response) =>
        !!held && request.cache !== "reload" && confirms(response, held.record),
      onProgress(loaded, total) {
        request.progress?.(Math.max(0, loaded - counted), total - expected);
        [counted, expected] = [Math.max(counted, loaded), total];
        if (!startsWell || checked || loaded < SUSPECT.loaded) return;
        checked = true;
        if (total > 0 && total < SUSPECT.total) return;
        void firstBytes(address.requestUrl, refusal.signal).then((bytes) => {
          if (bytes && !startsWell(bytes)) refusal.abort(corrupt(address.url, "it is not glTF"));
        });
      },
    }).finally(() => {
      request.signal.removeEventListener("abort", abort);
      refusal.abort();
    });
  }

  /** An XMLHttpRequest has no cache mode, but it gets what a `fetch` has just left in the cache. */
  async #refreshBrowserCache(url: string, cache: CacheMode, signal: AbortSignal): Promise<void> {
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    let chunks = 0;
    const unwatch = watchdog(REVALIDATION_MS, () => chunks + this.#traffic.bytes, abort);
    signal.addEventListener("abort", abort);
    try {
      const { body, headers } = await fetch(url, { cache, signal: controller.signal });
      if (/no-store/i.test(headers.get("cache-control") ?? "")) return;
      for (const reader = body?.getReader(); (await reader?.read())?.value;) chunks++;
    } catch {
      // The download that follows says what is wrong.
    } finally {
      signal.removeEventListener("abort", abort);
      unwatch();
      abort();
    }
  }
}

function conditionsOf({ held, cache }: FileRequest): Record<string, string> {
  const headers: Record<string, string> = {};
  const { etag, lastModified } = held?.record ?? {};
  if (cache !== "default") headers["Cache-Control"] = "no-cache";
  if (etag && cache !== "reload") headers["If-None-Match"] = etag;
  // A file that is known to be replaced may have an older date than the one before it.
  else if (lastModified && cache === "default") headers["If-Modified-Since"] = lastModified;
  return headers;
}

/** Only a strong tag from the same URL proves that two bodies are the same. */
function confirms(response: HttpResponse, { etag }: FileRecord): boolean {
  if (response.redirected) return false;
  const sameTag = etag?.startsWith('"') && response.header("etag") === etag;
  return response.status === 304 || (response.status === 200 && !!sameTag);
}

/** An XMLHttpRequest shows no byte before the last one, so the start is fetched beside it. */
async function firstBytes(url: string, signal: AbortSignal): Promise<Uint8Array | undefined> {
  try {
    const { ok, body } = await fetch(url, { signal, cache: "no-store" });
    const reader = body?.getReader();
    const bytes = (await reader?.read())?.value;
    await reader?.cancel();
    return ok && bytes && bytes.length >= 4 ? bytes : undefined;
  } catch {
    return undefined;
  }
}
