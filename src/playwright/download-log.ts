import { setTimeout as sleep } from "node:timers/promises";
import type { Page, Request } from "@playwright/test";
import type { Wait } from "./reading.js";

interface Download {
  /** As the game asked for it, before any redirect. */
  readonly url: string;
  began: number;
  endedAt?: number;
  isRefused?: boolean;
  outcome: Wait["outcome"];
}

const MODEL_FILE = /^https?:[^?#]*\.(glb|gltf|babylon|obj|stl|ply|splat|spz)($|[?#])/i;
/** A cache reports the loads of glTF models and placements, but not of these. */
const UNREPORTED_FILE = /^[^?#]*(\.(babylon|obj|stl|ply|splat|spz)|placements\.json)($|[?#])/i;
const POLL_MS = 20;

/** Times a page's downloads of model files. They are all that shows of a game without a cache. */
export class DownloadLog {
  readonly #downloads = new Map<Request, Download>();
  #since = performance.now();

  constructor(page: Page) {
    page.on("request", (request) => {
      const earlier = request.redirectedFrom();
      const redirected = earlier && this.#downloads.get(earlier);
      if (earlier) this.#downloads.delete(earlier);
      const url = request.url();
      const isWatched = MODEL_FILE.test(url) || UNREPORTED_FILE.test(url);
      if (!redirected && !(isWatched && request.method() === "GET")) return;
      const download = redirected ?? { url, began: performance.now() };
      this.#downloads.set(request, {
        url: download.url,
        began: download.began,
        outcome: "waiting",
      });
    });
    page.on("response", (response) => {
      const download = this.#downloads.get(response.request());
      if (!download) return;
      // Dev servers and the hosts of single-page apps answer for a missing file with their page.
      const isPage = /^text\/html/i.test(response.headers()["content-type"] ?? "");
      download.isRefused = response.status() >= 400 || isPage;
    });
    page.on("requestfinished", (request) => this.#end(request, "drawn"));
    page.on("requestfailed", (request) => {
      const isAborted = /ERR_ABORTED|BINDING_ABORTED|cancel/i.test(
        request.failure()?.errorText ?? "",
      );
      this.#end(request, isAborted ? "abandoned" : "failed");
    });
  }

  /** Forgets the downloads that have ended. The others are timed from now. */
  reset(): void {
    this.#since = performance.now();
    for (const [request, download] of this.#downloads) {
      if (download.outcome === "waiting") download.began = this.#since;
      else this.#downloads.delete(request);
    }
  }

  clear(): void {
    this.#downloads.clear();
    this.reset();
  }

  /** Every download of a model. Those that are under way get `patienceMs` to end. */
  read(patienceMs: number): Promise<Wait[]> {
    return this.#read(MODEL_FILE, patienceMs);
  }

  /** The files that a cache says nothing of, if their latest download has failed or not ended. */
  async readUnreported(patienceMs: number): Promise<Wait[]> {
    const waits = await this.#read(UNREPORTED_FILE, patienceMs);
    const latest = new Map(waits.map((wait) => [wait.url, wait]));
    return [...latest.values()].filter(({ outcome }) => ["failed", "waiting"].includes(outcome));
  }

  async #read(files: RegExp, patienceMs: number): Promise<Wait[]> {
    const deadline = performance.now() + patienceMs;
    const list = (): Download[] =>
      [...this.#downloads.values()].filter(({ url }) => files.test(url));
    const isWaiting = (): boolean => list().some(({ outcome }) => outcome === "waiting");
    while (isWaiting() && performance.now() < deadline) await sleep(POLL_MS);
    return list().map(({ url, began, endedAt, outcome }) => {
      const ms = (endedAt ?? performance.now()) - began;
      return { kind: "download", url, atMs: began - this.#since, servedMs: ms, ms, outcome };
    });
  }

  #end(request: Request, outcome: Wait["outcome"]): void {
    const download = this.#downloads.get(request);
    if (!download) return;
    download.endedAt = performance.now();
    download.outcome = download.isRefused ? "failed" : outcome;
  }
}
