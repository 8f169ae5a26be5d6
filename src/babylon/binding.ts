import type { Scene } from "@babylonjs/core/scene.js";
import type { Cancel } from "../util/cancel.js";
import { disposedError } from "../util/errors.js";
import { CopyProvider } from "./copies/copy-provider.js";
import { Leftovers } from "./copies/leftovers.js";
import { SpareCopies } from "./copies/spare-copies.js";
import { warmUp } from "./copies/warm-up.js";
import type { Host } from "./host.js";
import type { SceneImages } from "./images/scene-images.js";
import { intercept } from "./interception/intercept.js";
import type { Destination } from "./interception/load-spec.js";
import { addressOf } from "./interception/urls.js";
import { listen } from "./internals/listen.js";
import { ModelSource, type Call } from "./loading/model-source.js";
import { NodeFollower } from "./node-follower.js";
import { SharedTemplate } from "./templates/template.js";

/** Ties a host to one scene: it intercepts the scene's loads, and makes and follows its copies. */
export class Binding implements Destination {
  readonly scene: Scene;
  readonly host: Host;
  readonly images: SceneImages;
  readonly copies: CopyProvider;
  readonly leftovers: Leftovers;
  readonly follower: NodeFollower;
  readonly #spares: SpareCopies;
  readonly #lifetime = new AbortController();
  readonly #stops: Cancel[];

  constructor(scene: Scene, host: Host) {
    const { core, factory, frames, specs, warn } = (this.host = host);
    const { signal } = this.#lifetime;
    const leftovers = (this.leftovers = new Leftovers(scene, core.gpu));
    const spares = (this.#spares = new SpareCopies(scene, core.gpu, frames));
    const assetAt: Host["assetAt"] = (address) => host.assetAt(address);
    this.scene = scene;
    this.images = host.createImages(scene, (link) => leftovers.update(link));
    this.follower = new NodeFollower((position) => core.setContext({ position }));
    this.copies = new CopyProvider({
      source: new ModelSource({ destination: this, core, factory, frames, assetAt, warn }),
      destination: this,
      spares,
      onGone: (contents) => factory.supported && leftovers.adopt(contents),
      onPlace: (address, position) => core.place(assetAt(address), position),
    });
    this.#stops = [
      listen(scene.onDisposeObservable, () => this.dispose()),
      listen(scene.getEngine().onContextLostObservable, () => spares.clear()),
      intercept(scene, {
        accepts: (url) => addressOf(url, host.options.key) !== undefined,
        load: async (call, settings, signal, progress) => {
          this.follower.look();
          const spec = specs.of(call, settings, this);
          return this.copies.load({
            address: host.address("url", call.source),
            spec,
            signal,
            progress,
          });
        },
        warn,
      }),
      core.observe({
        onPrefetch: (asset, tier) => {
          const template = tier === "gpu" && core.templateOf(asset);
          if (!(template instanceof SharedTemplate)) return;
          spares.expect(template, 1);
          warmUp(template, this, frames, signal).catch(() => {});
        },
      }),
    ];
  }

  get disposed(): boolean {
    return this.#lifetime.signal.aborted;
  }

  /** The call of a load that names no loader options. */
  async plainCall(url: string, into?: "container"): Promise<Call> {
    const address = this.host.address("url", url);
    if (this.disposed) throw disposedError(address.key);
    const spec = await this.host.specs.plain(url, this, into);
    this.follower.look();
    return { address, spec };
  }

  dispose(): void {
    if (this.disposed) return;
    this.#lifetime.abort();
    for (const stop of this.#stops) stop();
    this.follower.follow(null);
    this.leftovers.dispose();
    this.#spares.dispose();
    this.host.dispose();
  }
}
