import type { Cancel } from "../util/cancel.js";
import { messageOf, QuestCacheError } from "../util/errors.js";
import { LazyModule } from "../util/lazy-module.js";
import type { DetailOptions, TextureDetail } from "./detail/texture-detail.js";
import type { GameFiles } from "./files/game-files.js";
import type { Destination } from "./interception/load-spec.js";
import type { Services } from "./packed/services.js";

/** Starts the features whose code only the games that use them download. */
export class Features {
  /** Each is missing until its code has arrived. */
  files: GameFiles | undefined;
  detail: TextureDetail | undefined;
  readonly #templateCode: LazyModule<unknown>;
  readonly #services: () => Omit<Services, "loadDetail">;
  readonly #detailOptions: () => DetailOptions;
  readonly #scenes = new Map<Destination, Cancel | undefined>();
  #filesCode: LazyModule<typeof import("./files/game-files.js")> | undefined;
  #detailCode: LazyModule<typeof import("./detail/texture-detail.js")> | undefined;
  #disposed = false;

  constructor(
    templateCode: LazyModule<unknown>,
    services: () => Omit<Services, "loadDetail">,
    detailOptions: () => DetailOptions,
  ) {
    this.#templateCode = templateCode;
    this.#services = services;
    this.#detailOptions = detailOptions;
  }

  /** The manifest, packed models, and files that are not models. */
  async loadFiles(): Promise<GameFiles | undefined> {
    this.#filesCode ??= new LazyModule(() => import("./files/game-files.js"), this.#onMissing);
    const code = await this.#filesCode.get();
    if (!code || this.#disposed) return undefined;
    const loadDetail = (): Promise<unknown> => this.loadDetail();
    return (this.files ??= new code.GameFiles({ ...this.#services(), loadDetail }));
  }

  async loadDetail(): Promise<TextureDetail | undefined> {
    this.#detailCode ??= new LazyModule(
      () => import("./detail/texture-detail.js"),
      this.#onMissing,
    );
    const [code, hasImages] = await Promise.all([this.#detailCode.get(), this.#templateCode.get()]);
    if (code && hasImages && !this.detail && !this.#disposed) {
      this.detail = new code.TextureDetail(this.#detailOptions());
      for (const destination of this.#scenes.keys()) this.addScene(destination);
    }
    return this.detail;
  }

  addScene(destination: Destination): Cancel {
    const images = this.detail && destination.images;
    this.#scenes.set(destination, images && this.detail?.addScene(destination.scene, images));
    return () => {
      this.#scenes.get(destination)?.();
      this.#scenes.delete(destination);
    };
  }

  dispose(): void {
    this.#disposed = true;
    this.files?.dispose();
    this.detail?.dispose();
  }

  readonly #onMissing = (cause: unknown): void => {
    const message = `Carrying on without some of the cache's code: ${messageOf(cause)}`;
    if (!this.#disposed)
      this.#services().warn(new QuestCacheError("unsupported", message, { cause }));
  };
}
