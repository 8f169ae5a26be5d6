import { setTimeout as sleep } from "node:timers/promises";
import type { Page, Request } from "@playwright/test";
import type { Wait } from "./reading.js";

interface Download {
  began: number;
  endedAt?: number;
  isRefused?: boolean;
  outcome: Wait["outcome"];
}

const MODEL_FILE = /^https?:[^?#]*\.(glb|gltf|babylon|obj|stl|ply|splat|spz)($|[?#])/i;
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
      if (!redirected && !(MODEL_FILE.test(request.url()) && request.method() === "GET")) return;
      const began = redirected?.began ?? performance.now();
      this.#downloads.set(request, { began, outcome: "waiting" });
    });
    page.on("response", (response) => {
      const download = this.#downloads.get(response.request());
      if (download) download.isRefused = response.status() >= 400;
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

  /** Waits for the downloads that are under way, but no longer than `patienceMs`. */
  async read(patienceMs: number): Promise<Wait[]> {
    const deadline = performance.now() + patienceMs;
    const isWaiting = (): boolean =>
      [...this.#downloads.values()].some(({ outcome }) => outcome === "waiting");
    while (isWaiting() && performance.now() < deadline) await sleep(POLL_MS);
    return Array.from(this.#downloads, ([request, { began, endedAt, outcome }]) => {
      const ms = (endedAt ?? performance.now()) - began;
      const atMs = began - this.#since;
      return { kind: "download", url: request.url(), atMs, servedMs: ms, ms, outcome };
    });
  }

  #end(request: Request, outcome: Wait["outcome"]): void {
    const download = this.#downloads.get(request);
    if (!download) return;
    download.endedAt = performance.now();
    download.outcome = download.isRefused ? "failed" : outcome;
  }
}
