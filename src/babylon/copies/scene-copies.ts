import type { AssetContainer, InstantiatedEntries } from "@babylonjs/core/assetContainer.js";
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { Asset } from "../../core/asset.js";
import type { Lease } from "../../core/loading/requests.js";
import {
  abortedError,
  disposedError,
  hasCode,
  messageOf,
  QuestCacheError,
} from "../../util/errors.js";
import { nextTask, sleep } from "../../util/tasks.js";
import { latencyProbe } from "../diagnostics/latency-probe.js";
import { watchPins } from "../diagnostics/warnings.js";
import type { ImageHost } from "../images/image-link.js";
import { SceneImages } from "../images/scene-images.js";
import type { Destination } from "../interception/load-spec.js";
import { disposeContents, findLights, KINDS, nodesOf, setScene } from "../internals/contents.js";
import type { Loaded } from "../internals/contents.js";
import { watchMembers } from "../internals/members.js";
import { poseTextures } from "../internals/meshes.js";
import { ModelSource, type Call, type SourceHost } from "../loading/model-source.js";
import { copyBytes } from "../templates/measure.js";
import { SharedTemplate, type ModelTemplate, type SingleUse } from "../templates/template.js";
import {
  compileMaterials,
  createCopy,
  deliver,
  watchPlacement,
  whenGone,
  type Copy,
} from "./copy.js";
import { Leftovers } from "./leftovers.js";
import { meshesOf, SharedContainers, type InstantiateArguments } from "./shared-containers.js";

/** How a warm-up waits for shaders. */
const [POLL_MS, MAX_POLLS] = [50, 100];

/** Turns the core's leases into one scene's copies, and releases each lease when its copy goes. */
export class SceneCopies implements Destination {
  readonly scene: Scene;
  readonly signal: AbortSignal;
  readonly images: SceneImages;
  readonly leftovers: Leftovers;
  readonly source: ModelSource;
  readonly #host: SourceHost;
  readonly #containers = new SharedContainers();

  constructor(scene: Scene, host: SourceHost & { imageHost: ImageHost }, signal: AbortSignal) {
    const { core, imageHost } = (this.#host = host);
    const leftovers = (this.leftovers = new Leftovers(scene, core.gpu));
    const warn = (warning: QuestCacheError): void => imageHost.warn(warning);
    this.scene = scene;
    this.signal = signal;
    this.images = new SceneImages({ ...imageHost, onChange: (link) => leftovers.update(link) });
    this.source = new ModelSource(host, this);
    for (const stop of [watchPins(core.gpu, warn), watchMembers(warn), () => leftovers.dispose()]) {
      signal.addEventListener("abort", stop);
    }
  }

  /** Serves one of the game's own calls. */
  async load(call: Call): Promise<Loaded> {
    const isShown = call.spec.call.into !== "container";
    const loading = this.#load(call);
    const shown = ({ contents }: Loaded): AbstractMesh[] => (isShown ? contents.meshes : []);
    latencyProbe()?.onLoad(call.address.key, loading.then(shown));
    const { contents } = await loading;
    if (isShown && !call.position) this.#notePlacement(call, nodesOf(contents)[0], contents.meshes);
    return loading;
  }

  async spawn(call: Call): Promise<Copy> {
    return createCopy((await this.load(call)).contents, call.address.key, call.position);
  }

  instantiate(call: Call, args: InstantiateArguments): Promise<InstantiatedEntries> {
    const loading = this.#instantiate(call, args);
    latencyProbe()?.onLoad(call.address.key, loading.then(meshesOf));
    return loading;
  }

  /** Compiles a prefetched model's shaders on a copy, so that its first request is drawn at once. */
  async warmUp(asset: Asset): Promise<void> {
    const { core, frames } = this.#host;
    const template = core.templates.newest(asset);
    // Making a light changes every mesh of the scene, and with it the shaders that are needed.
    if (!(template instanceof SharedTemplate) || template.contents.lights.length > 0) return;
    const goesOn = (): Promise<boolean> =>
      frames.turn().then(() => !this.signal.aborted && !template.disposed);
    if (!(await goesOn())) return;
    const copy = template.copy(this, "template");
    const close = (): void => {
      if (!template.onDispose.delete(close)) return;
      this.signal.removeEventListener("abort", close);
      // The game's scene would announce each removal, and forget the meshes that it has frozen.
      const objects = [...KINDS.flatMap((kind): object[] => copy[kind]), ...poseTextures(copy)];
      for (const object of objects) setScene(object, template.hiddenScene);
      disposeContents(copy);
    };
    template.onDispose.add(close);
    this.signal.addEventListener("abort", close);
    try {
      const waiting = new Set(copy.meshes.filter((mesh) => mesh.material && !mesh.isAnInstance));
      for (let polls = 0; waiting.size > 0 && polls < MAX_POLLS; polls++) {
        if (polls > 0) await sleep(POLL_MS);
        for (const mesh of waiting) {
          if (!(await goesOn())) return;
          // Only once: each time, the material takes another reference to its shader.
          if (polls === 0) findLights(mesh);
          if (mesh.isReady(true)) waiting.delete(mesh);
        }
      }
      await frames.turn();
    } finally {
      // The template keeps the shaders.
      close();
    }
  }

  async #load(call: Call): Promise<Loaded> {
    const lease = await this.source.obtain(call);
    if ("result" in lease) return lease;
    const { frames } = this.#host;
    if (lease.template instanceof SharedTemplate && frames.isTaskFull)
      await frames.giveWayTo(nextTask());
    const loaded = this.#copyOf(lease, call);
    const { contents } = loaded;
    whenGone(contents, () => {
      lease.release();
      // The game is in the middle of disposing, and may go on to the materials itself.
      queueMicrotask(() => !this.#host.builder.unexpected && this.leftovers.adopt(contents));
    });
    const { settings } = call.spec;
    const compiles = settings.options.compileMaterials && lease.template instanceof SharedTemplate;
    if (compiles) await compileMaterials(contents, settings);
    return loaded;
  }

  async #instantiate(call: Call, args: InstantiateArguments): Promise<InstantiatedEntries> {
    const obtained = await this.source.obtain(call);
    const lease = "result" in obtained ? undefined : obtained;
    const create = (): AssetContainer => {
      const { result, contents } = "result" in obtained ? obtained : this.#copyOf(obtained, call);
      // Nobody sees the container, so its first clip must not move it.
      for (const group of contents.animationGroups) if (group.isStarted) group.stop();
      return result as AssetContainer;
    };
    const owner = lease?.template ?? obtained;
    const entries = this.#containers.instantiate(owner, create, args, () => lease?.release());
    this.#notePlacement(call, entries.rootNodes[0] as TransformNode, meshesOf(entries));
    return entries;
  }

  /** Gives what a load of the template's file would. */
  #copyOf(lease: Lease<ModelTemplate>, { address, spec, signal }: Call): Loaded {
    const { template } = lease;
    if (!(template instanceof SharedTemplate)) return (template as SingleUse).take();
    try {
      if (this.signal.aborted) throw disposedError(address.key);
      if (signal?.aborted) throw abortedError(address.key);
      const contents = template.copy(this, "url");
      lease.charge(copyBytes(contents));
      return deliver(template, contents, this.scene, spec);
    } catch (cause) {
      lease.release();
      if (hasCode(cause, "disposed", "aborted")) throw cause;
      const message = `Could not copy ${address.key}: ${messageOf(cause)}`;
      throw new QuestCacheError("parse", message, { url: address.key, cause });
    }
  }

  /** Tells the policy where the game puts a copy that it requested without a position. */
  #notePlacement({ address }: Call, root: TransformNode, meshes: readonly AbstractMesh[]): void {
    const host = this.#host;
    if (this.signal.aborted) return;
    watchPlacement(root, meshes, (position) =>
      host.core.requests.place(host.assetAt(address), position),
    );
  }
}
