// A static host cannot slow its link, so the page holds back what has arrived.
import { PROFILES } from "questcache";
import { TRAINED_FOLDER, type Settings } from "../settings.js";
import { SimulatedLink } from "./simulated-link.js";

const { fetch: realFetch, XMLHttpRequest: RealRequest } = globalThis;

/** Slows this thread's downloads of models, which Babylon makes, and of the policy's files. */
export function slowDownloads({ link: profile, trained }: Settings): void {
  const link = profile === "full-speed" ? undefined : new SimulatedLink(PROFILES[profile]);
  globalThis.XMLHttpRequest = link ? slowRequests(link) : RealRequest;
  globalThis.fetch = async (input, init) => {
    const askedAt = performance.now();
    const url = input instanceof Request ? input.url : String(input);
    const picked = trained.find(({ name }) => url.endsWith(TRAINED_FOLDER + name));
    const response = picked ? new Response(picked) : await realFetch(input, init);
    if (!link || !(picked || /\.(onnx|wasm)$/.test(url))) return response;
    const { size } = await response.clone().blob();
    await new Promise<void>((arrive) =>
      link.carry(size, askedAt, (sent) => sent === size && arrive()),
    );
    return response;
  };
}

function slowRequests(link: SimulatedLink): typeof XMLHttpRequest {
  return class extends RealRequest {
    #askedAt = 0;
    #callOff: (() => void) | undefined;

    constructor() {
      super();
      // These listeners come first, so the caller's hear of the end only from `#carry`.
      for (const type of ["readystatechange", "progress", "load", "loadend"]) {
        this.addEventListener(type, (event) => {
          const isOver = type === "progress" || this.readyState === this.DONE;
          if (!event.isTrusted || !isOver || !this.responseURL.startsWith("http")) return;
          event.stopImmediatePropagation();
          if (type === "loadend") this.#carry((event as ProgressEvent).loaded);
        });
      }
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
      this.#callOff = link.carry(total, this.#askedAt, (loaded) => {
        const ending = loaded === total ? ["readystatechange", "load", "loadend"] : [];
        for (const type of ["progress", ...ending]) {
          this.dispatchEvent(new ProgressEvent(type, { loaded, total, lengthComputable: true }));
        }
      });
    }
  };
}
