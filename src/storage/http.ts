import { join, lengthOf } from "../core/chunks.js";
import { messageOf, QuestCacheError } from "../core/errors.js";
import { freshUntil, isStorable } from "./freshness.js";
import { corrupt } from "./gltf-file.js";
import { hashBytes } from "./hash.js";
import type { LoadedFile } from "./records.js";
import { watchdog } from "./watchdog.js";

export interface HttpOptions {
  readonly timeoutMs: number;
  /** Applies the game's request headers and modifiers. */
  customize(url: string): { url: string; headers: Record<string, string> };
  /** How long to wait before trying a failed connection again. Negative to give up. */
  retryDelay(url: string, retries: number): number;
}

export interface Download {
  readonly url: string;
  readonly key: string;
  /** A copy in hand, which the server may confirm instead of sending again. */
  readonly held: LoadedFile | undefined;
  /** Whether the browser's own cache must ask the server too. */
  readonly revalidate: boolean;
  readonly speculative: boolean;
  readonly signal: AbortSignal;
  /** Both numbers are increments. */
  progress(loaded: number, expected: number): void;
}

interface Beginning {
  readonly etag: string;
  readonly chunks: Uint8Array<ArrayBuffer>[];
}

/** With a copy in hand, a silent server is not worth the whole timeout. */
const REVALIDATION_MS = 4000;
const MAX_BEGINNINGS = 8;

/** Downloads files. Each download ends in the whole file or in a coded error. */
export class Http {
  readonly #options: HttpOptions;
  /** What broken-off downloads had received, by key. */
  readonly #beginnings = new Map<string, Beginning>();
  #received = 0;

  constructor(options: HttpOptions) {
    this.#options = options;
  }

  async get(download: Download): Promise<LoadedFile> {
    const { url, held, speculative, signal } = download;
    for (let retries = 0; ; retries++) {
      try {
        return await this.#attempt(download);
      } catch (error) {
        // A copy in hand is better than a wait, and nobody waits for a prefetch.
        const worthRetrying =
          (error as QuestCacheError).code === "network" && !held && !speculative;
        const delay =
          worthRetrying && !signal.aborted ? this.#options.retryDelay(url, retries) : -1;
        if (delay < 0) throw error;
        await new Promise((resume) => setTimeout(resume, delay));
      }
    }
  }

  async #attempt(download: Download): Promise<LoadedFile> {
    const { url, key, held, signal } = download;
    const { timeoutMs } = this.#options;
    const controller = new AbortController();
    const fail = (code: "timeout" | "network" | "http", why: string, cause?: unknown): Error =>
      new QuestCacheError(code, `Could not download ${url}: ${why}.`, { url, cause });
    const watch = (ms: number, activity: () => number): (() => void) =>
      watchdog(ms, activity, () => controller.abort(fail("timeout", `no data for ${ms} ms`)));
    const abort = (): void => controller.abort();
    signal.throwIfAborted();
    signal.addEventListener("abort", abort);
    // Until it is answered, a request may only be queueing behind others that are getting on well.
    let unwatch = watch(
      held ? Math.min(timeoutMs, REVALIDATION_MS) : timeoutMs,
      () => this.#received,
    );
    const beginning = this.#beginnings.get(key);
    this.#beginnings.delete(key);
    const chunks: Beginning["chunks"] = [];
    let resumableEtag: string | null = null;
    try {
      const response = await this.#send(download, beginning, controller.signal);
      const { status, headers } = response;
      const etag = headers.get("etag");
      if (beginning && (status === 416 || (status === 206 && etag !== beginning.etag))) {
        return await this.#attempt(download);
      }
      const stamp = { freshUntil: freshUntil(headers, Date.now()) };
      const storable = isStorable(headers);
      if (held && (status === 304 || (response.ok && etag && etag === held.record.etag))) {
        return { record: { ...held.record, ...stamp }, data: held.data, storable };
      }
      if (!response.ok) throw fail("http", `HTTP ${status} ${response.statusText}`.trim(), status);
      if (beginning && status === 206) chunks.push(...beginning.chunks);
      const encoded = headers.has("content-encoding");
      if (!encoded && storable && etag?.startsWith('"')) resumableEtag = etag;
      download.progress(0, encoded ? 0 : Number(headers.get("content-length")));
      unwatch();
      unwatch = watch(timeoutMs, () => chunks.length);
      const reader = response.body?.getReader();
      for (let chunk; (chunk = (await reader?.read())?.value);) {
        chunks.push(chunk);
        this.#received++;
        download.progress(chunk.length, 0);
      }
      resumableEtag = null;
      const bytes = join(chunks);
      if (/^\s*<(!doctype html|html)/i.test(new TextDecoder().decode(bytes.subarray(0, 64)))) {
        throw corrupt(url, "the server sent an HTML page in its place");
      }
      const lastModified = headers.get("last-modified");
      const content = { hash: hashBytes(bytes), bytes: bytes.length, etag, lastModified };
      return { record: { key, uri: "", ...content, ...stamp }, data: bytes.buffer, storable };
    } catch (error) {
      if (resumableEtag && chunks.length > 0) this.#keep(key, { etag: resumableEtag, chunks });
      const cause: unknown = controller.signal.reason ?? error;
      throw cause instanceof QuestCacheError ? cause : fail("network", messageOf(cause), cause);
    } finally {
      unwatch();
      signal.removeEventListener("abort", abort);
      abort();
    }
  }

  #send(
    { url, held, revalidate, speculative }: Download,
    beginning: Beginning | undefined,
    signal: AbortSignal,
  ): Promise<Response> {
    const { url: target, headers } = this.#options.customize(url);
    // Across origins these headers need a preflight that CDNs refuse; the browser's own do not.
    if (held && new URL(target, url).origin === globalThis.location?.origin) {
      const { etag, lastModified } = held.record;
      if (etag) headers["If-None-Match"] = etag;
      else if (lastModified) headers["If-Modified-Since"] = lastModified;
    }
    if (beginning) headers.Range = `bytes=${lengthOf(beginning.chunks)}-`;
    const cache = beginning ? "no-store" : revalidate ? "no-cache" : "default";
    return fetch(target, { headers, signal, cache, priority: speculative ? "low" : "auto" });
  }

  #keep(key: string, beginning: Beginning): void {
    this.#beginnings.set(key, beginning);
    const [oldest] = this.#beginnings.keys();
    if (this.#beginnings.size > MAX_BEGINNINGS) this.#beginnings.delete(oldest);
  }
}
