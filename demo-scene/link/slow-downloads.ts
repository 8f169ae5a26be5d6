// A static host cannot slow its link, so the page holds back what has arrived.
import { PROFILES } from "questcache";
import { TRAINED_FOLDER, type Settings } from "../settings.js";
import { SimulatedLink } from "./simulated-link.js";
import { Stalls } from "./stalls.js";

const RealRequest = globalThis.XMLHttpRequest;
/** The disk tier does not hold this file. The browser's cache does, as it does the game's code. */
const POLICY_MODEL = /\.onnx(\?|$)/;

export interface Traffic {
  /** All that has crossed the link. */
  bytes: number;
  readonly stalls: Stalls;
}

/**
 * Slows this thread's downloads, which Babylon and the cache make with `XMLHttpRequest`. A game without
 * a disk tier passes `usesBrowserCache`, and then pays for each file once, or on a return visit never.
 */
export function slowDownloads(
  { link: profile, visit, trained }: Settings,
  usesBrowserCache = false,
): Traffic {
  const link = profile === "full-speed" ? undefined : new SimulatedLink(PROFILES[profile]);
  const traffic = { bytes: 0, stalls: new Stalls() };
  if (link) dropEarlyDownloads();
  const picked = trained.map((file) => [TRAINED_FOLDER + file.name, URL.createObjectURL(file)]);
  /** Browsers let requests for one file share its download. */
  const arrivals = new Map<string, Promise<void>>();

  globalThis.XMLHttpRequest = class extends RealRequest {
    #url = "";
    #askedAt = 0;
    #watch: ReturnType<Stalls["watch"]> | undefined;
    #callOff: (() => void) | undefined;

    constructor() {
      super();
      // These listeners come first, so the caller's hear of the end only from `#report`.
      for (const type of ["readystatechange", "progress", "load", "loadend"]) {
        this.addEventListener(type, (event) => {
          if (event.isTrusted) this.#watch?.onData();
          if (event.isTrusted && type === "loadend") this.#watch?.onEnd();
          const isOver = type === "progress" || this.readyState === this.DONE;
          if (!event.isTrusted || !isOver || !this.responseURL.startsWith("http")) return;
          event.stopImmediatePropagation();
          if (type === "loadend") this.#carry((event as ProgressEvent).loaded);
        });
      }
    }

    override open(method: string, url: string | URL): void {
      this.#url = String(url);
      super.open(method, picked.find(([name]) => String(url).endsWith(name))?.[1] ?? url);
    }

    override send(body?: XMLHttpRequestBodyInit | null): void {
      this.#askedAt = performance.now();
      // While the policy's model is missing another policy decides, and the result says so.
      if (!POLICY_MODEL.test(this.#url)) this.#watch = traffic.stalls.watch(this.#url);
      super.send(body);
    }

    override abort(): void {
      this.#callOff?.();
      this.#watch?.onEnd();
      super.abort();
    }

    #carry(total: number): void {
      const url = this.responseURL;
      const earlier = arrivals.get(url);
      const isInBrowserCache = usesBrowserCache || POLICY_MODEL.test(url);
      if (isInBrowserCache && (earlier || visit === "return")) {
        return void Promise.resolve(earlier).then(() => this.#report(total, total));
      }
      let carried = 0;
      const arrival = new Promise<void>((arrive) => {
        const onProgress = (loaded: number): void => {
          traffic.bytes += loaded - carried;
          this.#report((carried = loaded), total);
          if (loaded === total) arrive();
        };
        if (link) this.#callOff = link.carry(total, this.#askedAt, onProgress);
        else onProgress(total);
      });
      arrivals.set(url, arrival);
    }

    #report(loaded: number, total: number): void {
      const ending = loaded === total ? ["readystatechange", "load", "loadend"] : [];
      for (const type of ["progress", ...ending]) {
        this.dispatchEvent(new ProgressEvent(type, { loaded, total, lengthComputable: true }));
      }
    }
  };
  return traffic;
}

/**
 * In a build, the `start` option has the page ask for the first view as it opens. Those answers
 * have not crossed the imitated link, so the cache has to ask again.
 */
function dropEarlyDownloads(): void {
  const page = globalThis as { QUESTCACHE_EARLY?: { responses: Map<string, unknown> } };
  page.QUESTCACHE_EARLY?.responses.clear();
}
