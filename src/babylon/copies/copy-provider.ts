import type { AnimationGroup } from "@babylonjs/core/Animations/animationGroup.js";
import type { Skeleton } from "@babylonjs/core/Bones/skeleton.js";
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { IGLTFLoaderData } from "@babylonjs/loaders/glTF/glTFFileLoader.js";
import type { Asset } from "../../core/asset.js";
import type { Cache } from "../../core/cache.js";
import type { Point } from "../../core/context.js";
import { abortedError, disposedError, messageOf, QuestCacheError } from "../../core/errors.js";
import type { Lease } from "../../core/requests.js";
import type { AssetFiles } from "../../storage/asset-source.js";
import type { AssetRecord } from "../../storage/records.js";
import { abortable } from "../abortable.js";
import type { BabylonBackend } from "../backend.js";
import { disposeContents, listContents, nodesOf, type Contents } from "../contents.js";
import { CloneMap } from "./clone/values.js";
import { compileMaterials, deliver } from "./deliver.js";
import type { OnProgress } from "../interception/intercept.js";
import { shelveLeftovers, whenGone } from "./lifetime.js";
import { poseBytes } from "../templates/gpu-bytes.js";
import { CopyPool } from "./copy-pool.js";
import { parseData, type Loaded } from "../templates/run-loader.js";
import type { GltfLoadSpec } from "../interception/load-spec.js";
import { SharedTemplate, type ModelTemplate } from "../templates/template.js";

export type Core = Cache<AssetFiles, ModelTemplate, GltfLoadSpec>;

/**
 * A model in the scene, as `ImportMeshAsync` would have put it there.
 *
 * @example
 * ```ts
 * const wolf = await cache.spawn("models/wolf.glb", { position: [12, 0, 66] });
 * wolf.animationGroups.find(({ name }) => name === "Run")?.start(true);
 * wolf.release();
 * ```
 */
export interface Copy {
  /** The parent of everything else. Move this one. */
  readonly root: TransformNode;
  readonly meshes: readonly AbstractMesh[];
  readonly transformNodes: readonly TransformNode[];
  readonly skeletons: readonly Skeleton[];
  readonly animationGroups: readonly AnimationGroup[];
  /** Takes it out of the scene. Its objects may serve a later `spawn`, so let go of them. */
  release(): void;
}

export interface Call {
  readonly asset: Asset;
  /** As the game wrote it. */
  readonly url: string;
  readonly spec: GltfLoadSpec;
  readonly signal?: AbortSignal | undefined;
  readonly priority?: number | undefined;
  readonly position?: Point | undefined;
  readonly progress?: OnProgress | undefined;
}

/** Turns the core's leases into copies, and releases each lease when its copy goes. */
export class CopyProvider {
  readonly pool = new CopyPool();
  readonly #scene: Scene;
  readonly #core: Core;
  readonly #backend: BabylonBackend;

  constructor(scene: Scene, core: Core, backend: BabylonBackend) {
    this.#scene = scene;
    this.#core = core;
    this.#backend = backend;
  }

  /** Serves one of the game's own calls. */
  async load(call: Call): Promise<Loaded> {
    const lease = await this.#lease(call);
    if (!lease) return this.#loadUncached(call);
    const { template } = lease;
    const loaded = releaseOnError(lease, call, () => {
      if (!(template instanceof SharedTemplate)) return template.take();
      const clones = new CloneMap();
      const contents = template.copy(clones);
      lease.charge(poseBytes(contents));
      return deliver(template, contents, clones, call.spec);
    });
    whenGone(loaded.contents, () => this.#letGo(lease, loaded.contents));
    const { settings } = call.spec;
    if (settings.options.compileMaterials) await compileMaterials(loaded.contents, settings);
    return loaded;
  }

  async spawn(call: Call): Promise<Copy> {
    const lease = await this.#lease(call);
    const template = lease?.template;
    if (lease && template instanceof SharedTemplate) {
      return releaseOnError(lease, call, () => {
        const copy = this.pool.take(template);
        const { contents } = deliver(template, copy.contents, copy.clones, call.spec);
        copy.onGone = () => this.#letGo(lease, contents);
        lease.charge(poseBytes(contents));
        return handOver(contents, call, () => {
          this.pool.release(copy);
          lease.release();
        });
      });
    }
    const { contents } =
      template && "take" in template ? template.take() : await this.#loadUncached(call);
    whenGone(contents, () => this.#letGo(lease, contents));
    return handOver(contents, call, () => disposeContents(contents));
  }

  /** Nothing, if this load sends the model's dependencies to other URLs than the cached one did. */
  async #lease(call: Call): Promise<Lease<ModelTemplate> | undefined> {
    const { asset, spec, signal, priority, position } = call;
    const { waiting } = this.#backend;
    if (spec.settings.key !== undefined) this.#backend.likeliest = spec.settings;
    let complete = false;
    const progress: OnProgress = (event) => {
      complete = event.loaded === event.total;
      call.progress?.(event);
    };
    const waiters = waiting.get(asset) ?? new Map<GltfLoadSpec, OnProgress>();
    waiting.set(asset, waiters.set(spec, progress));
    const lease = await abortable<Lease<ModelTemplate>>(asset, signal, (outcome) =>
      this.#core.request(asset, { spec, priority, position }, outcome),
    ).finally(() => waiters.delete(spec) && waiters.size === 0 && waiting.delete(asset));
    try {
      const { edition, key } = lease.template;
      const fits = key === undefined || (await this.#fits(edition, spec));
      if (signal?.aborted) throw abortedError(asset.id);
      if (this.#core.disposed) throw disposedError(asset.id);
      if (!fits) {
        lease.release();
        return undefined;
      }
      const total = asset.fileBytes;
      if (!complete) progress({ lengthComputable: true, loaded: total, total });
      return lease;
    } catch (error) {
      lease.release();
      throw error;
    }
  }

  async #fits({ files }: AssetRecord, spec: GltfLoadSpec): Promise<boolean> {
    for (const { uri, key } of files.slice(1)) {
      if ((await this.#backend.locate(spec, uri))?.key !== key) return false;
    }
    return true;
  }

  async #loadUncached({ url, spec, progress }: Call): Promise<Loaded> {
    const loader = await spec.takeLoader();
    const stock = Object.getPrototypeOf(loader) as typeof loader;
    const binary = !/\.gltf($|\?)/i.test(url);
    const data = await new Promise<unknown>((resolve, reject) => {
      const fail = (_request: unknown, cause: unknown): void =>
        reject(new QuestCacheError("network", `Could not download ${url}.`, { url, cause }));
      stock.loadFile.call(loader, this.#scene, url, spec.rootUrl, resolve, progress, binary, fail);
    });
    return parseData(this.#scene, loader, data as IGLTFLoaderData, spec);
  }

  #letGo(lease: Lease<ModelTemplate> | undefined, contents: Contents): void {
    lease?.release();
    // The game is in the middle of disposing, and may go on to the materials itself.
    queueMicrotask(() => shelveLeftovers(this.#scene, contents));
  }
}

function releaseOnError<T>(lease: Lease<ModelTemplate>, { asset }: Call, work: () => T): T {
  try {
    return work();
  } catch (cause) {
    lease.release();
    const message = `Could not copy ${asset.id}: ${messageOf(cause)}`;
    throw new QuestCacheError("parse", message, { url: asset.id, cause });
  }
}

function handOver(contents: Contents, { position, asset }: Call, release: () => void): Copy {
  const { meshes, transformNodes, skeletons, animationGroups } = listContents(contents);
  const [root] = nodesOf(contents);
  if (!root) {
    release();
    throw new QuestCacheError("parse", `${asset.id} has no nodes to spawn.`, { url: asset.id });
  }
  if (position) root.position.set(...position);
  let live = true;
  return {
    root,
    meshes,
    transformNodes,
    skeletons,
    animationGroups,
    release() {
      if (!live) return;
      live = false;
      release();
    },
  };
}
