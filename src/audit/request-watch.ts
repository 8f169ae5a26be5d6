import type { BrowserContext, Request, Response } from "@playwright/test";
import type { Span } from "./game-probe.js";
import { isApiCall, isPart, kindOf, repeatKey } from "./kinds.js";

export interface WatchedRequest extends Span {
  readonly url: string;
  /** How the page asked, in Playwright's words, such as `"fetch"` or `"xhr"`. */
  readonly via: string;
  /**
   * The game may be waiting for an `"asset"`. A `"lead"`, such as a script or a call to a server,
   * matters only by what follows it. The cache itself tells when the game waits for its files.
   */
  readonly role: "asset" | "lead" | "cache";
}

/** These stay open for as long as the game runs, or nobody waits for them. */
const UNAWAITED = ["media", "eventsource", "websocket", "ping", "manifest"];
const CACHE_FILE = /\.onnx|onnxruntime/;
/** A call that takes longer is a long poll. */
const API_PATIENCE_MS = 5000;

/** Follows requests as they happen. Their bytes are known only later, from the browser's net log. */
export class RequestWatch {
  readonly responses: Response[] = [];
  /** The URLs that got no answer at all, such as a CDN's on a machine that is offline. */
  readonly unreached: string[] = [];
  readonly #requests = new Map<Request, WatchedRequest & { isCall: boolean }>();
  readonly #seen = new Set<string>();

  constructor(context: BrowserContext) {
    context.on("request", (request) => this.#begin(request));
    context.on("requestfailed", (request) => {
      if (!request.failure()?.errorText.includes("ABORTED")) this.unreached.push(request.url());
      this.#end(request);
    });
    context.on("requestfinished", (request) => this.#end(request));
    context.on("response", (response) => {
      const request = response.request();
      if (this.#requests.has(request)) this.responses.push(response);
      // The body of a refusal may never be read, and then it never finishes.
      if (response.status() >= 400) this.#end(request);
    });
  }

  /** Leaves out the requests that repeat an earlier one. */
  list(): WatchedRequest[] {
    return [...this.#requests.values()].map(({ isCall, ...request }) => {
      const limit = request.from + API_PATIENCE_MS;
      return isCall && (request.to ?? Date.now()) > limit ? { ...request, to: limit } : request;
    });
  }

  /** A document that was left says nothing of the requests that it had open. */
  endBefore(time: number): void {
    for (const request of this.#requests.values()) {
      if (request.from < time && request.via !== "document") request.to ??= time;
    }
  }

  #begin(request: Request): void {
    const [url, via, method] = [request.url(), request.resourceType(), request.method()];
    const key = repeatKey(method, url);
    if (!url.startsWith("http") || UNAWAITED.includes(via) || this.#seen.has(key)) return;
    this.#seen.add(key);
    const isCall = isApiCall(method, url) && ["fetch", "xhr", "other"].includes(via);
    const isLead = isCall || via === "document" || ["code", "page"].includes(kindOf(url));
    const role = isPart(url) || CACHE_FILE.test(url) ? "cache" : isLead ? "lead" : "asset";
    this.#requests.set(request, { url, via, role, isCall, from: Date.now() });
  }

  #end(request: Request): void {
    const watched = this.#requests.get(request);
    if (watched) watched.to ??= Date.now();
  }
}
