// A static host cannot slow its link, so the page holds back what has arrived.
import { PROFILES } from "questcache";
import { TRAINED_FOLDER, type Settings } from "../settings.js";
import { SimulatedLink } from "./simulated-link.js";

const RealRequest = globalThis.XMLHttpRequest;
/** The disk tier does not hold this file. The browser's cache does, as it does the game's code. */
const POLICY_MODEL = /\.onnx(\?|$)/;

export interface Traffic {
  /** All that has crossed the link. */
  bytes: number;
}

export function stopSlowing(): void {
  globalThis.XMLHttpRequest = RealRequest;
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
  const traffic = { bytes: 0 };
  const picked = trained.map((file) => [TRAINED_FOLDER + file.name, URL.createObjectURL(file)]);
  /** Browsers let requests for one file share its download. */
  const arrivals = new Map<string, Promise<void>>();

  globalThis.XMLHttpRequest = class extends RealRequest {
    #askedAt = 0;
    #callOff: (() => void) | undefined;

    constructor() {
      super();
      // These listeners come first, so the caller's hear of the end only from `#report`.
      for (const type of ["readystatechange", "progress", "load", "loadend"]) {
        this.addEventListener(type, (event) => {
          const isOver = type === "progress" || this.readyState === this.DONE;
          if (!event.isTrusted || !isOver || !this.responseURL.startsWith("http")) return;
          event.stopImmediatePropagation();
          if (type === "loadend") this.#carry((event as ProgressEvent).loaded);
        });
      }
    }

    override open(method: string, url: string | URL): void {
      super.open(method, picked.find(([name]) => String(url).endsWith(name))?.[1] ?? url);
    }

    override send(body?: XMLHttpRequestBodyInit | null): void {
      this.#askedAt = performance.now();
      super.send(body);
    }

    override abort(): void {
      this.#callOff?.();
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
