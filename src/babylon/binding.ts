import type { Scene } from "@babylonjs/core/scene.js";
import type { Cancel } from "../util/cancel.js";
import { disposedError } from "../util/errors.js";
import { CopyProvider } from "./copies/copy-provider.js";
import type { SceneCopies } from "./copies/scene-copies.js";
import type { Host } from "./host.js";
import type { SceneImages } from "./images/scene-images.js";
import { intercept } from "./interception/intercept.js";
import type { Destination } from "./interception/load-spec.js";
import { addressOf } from "./interception/urls.js";
import { listen } from "./internals/listen.js";
import { ModelSource, type Call } from "./loading/model-source.js";
import { NodeFollower } from "./node-follower.js";

/** Ties a host to one scene: it intercepts the scene's loads, and makes and follows its copies. */
export class Binding implements Destination {
  readonly scene: Scene;
  readonly host: Host;
  readonly images: SceneImages;
  readonly copies: CopyProvider;
  readonly follower: NodeFollower;
  /** Aborted when it is disposed. */
  readonly signal: AbortSignal;
  readonly #lifetime = new AbortController();
  readonly #stops: Cancel[];
  #sceneCopies: SceneCopies | undefined;
  #latestCall: Promise<unknown> | undefined;

  constructor(scene: Scene, host: Host) {
    const { core, factory, frames, specs, warn } = (this.host = host);
    const assetAt: Host["assetAt"] = (address) => host.assetAt(address);
    this.scene = scene;
    this.signal = this.#lifetime.signal;
    this.images = host.createImages(scene, (link) => this.sceneCopies?.leftovers.update(link));
    this.follower = new NodeFollower((position) => core.setContext({ position }));
    this.copies = new CopyProvider({
      source: new ModelSource({ destination: this, core, factory, frames, assetAt, warn }),
      sceneCopies: () => this.sceneCopies,
      assetAt,
      onGone: (contents) => factory.supported && this.sceneCopies?.leftovers.adopt(contents),
    });
    this.#stops = [
      listen(scene.onDisposeObservable, () => this.dispose()),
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
        onPrefetch: (asset, tier) => tier === "gpu" && this.sceneCopies?.expect(asset),
      }),
    ];
  }

  get disposed(): boolean {
    return this.signal.aborted;
  }

  /** Missing until the code for templates has arrived. No template is built before that. */
  get sceneCopies(): SceneCopies | undefined {
    const code = this.disposed ? undefined : this.host.templateCode.module;
    return (this.#sceneCopies ??= code && new code.SceneCopies(this, this.host));
  }

  /** The call of a load that names no loader options. */
  async plainCall(url: string, into?: "container"): Promise<Call> {
    const address = this.host.address("url", url);
    if (this.disposed) throw disposedError(address.key);
    // Babylon imports its loader anew for each call, and browsers end imports in any order.
    const loading = this.host.specs.plain(url, this, into);
    await (this.#latestCall = Promise.allSettled([this.#latestCall, loading]).then(() => {}));
    const spec = await loading;
    this.follower.look();
    return { address, spec };
  }

  dispose(): void {
    if (this.disposed) return;
    this.#lifetime.abort();
    for (const stop of this.#stops) stop();
    this.follower.follow(null);
    this.#sceneCopies?.dispose();
    this.host.dispose();
  }
}
