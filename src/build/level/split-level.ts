import { MeshoptDecoder, MeshoptEncoder } from "meshoptimizer";
import { basename } from "node:path";
import type { ParentPose, SplitPlacement } from "../../streaming/split-fields.js";
import { corrupt } from "../../util/errors.js";
import { Accessors } from "./accessors.js";
import { Extractor, type Model, type Selection } from "./extractor.js";
import { findObjects, findPinned, subtreeOf } from "./find-objects.js";
import { shareData, toGlb } from "./glb.js";
import { idOf, listed, nameOf, type Gltf, type Warn } from "./gltf.js";
import { divideInstances } from "./instances.js";
import { ObjectModels } from "./object-models.js";
import { Parents } from "./parents.js";
import { References } from "./references.js";
import { selectAll, selectRemainder, settingsOf, warnOfUnused } from "./remainder.js";
import { shareMaterials, type Placed } from "./shared-materials.js";
import { separateSharedVertices } from "./shared-vertices.js";
import { SideFiles } from "./side-files.js";
import { pathOf, type Source } from "./source.js";
import { guardUnknownFields } from "./unknown-extensions.js";
import { warnOfUnsplit } from "./unsplit.js";

export interface SplitLevel {
  /** By file name. */
  readonly models: ReadonlyMap<string, Uint8Array>;
  /** Textures and other files that the models name, by their paths. */
  readonly sideFiles: ReadonlyMap<string, Uint8Array>;
  readonly placements: readonly SplitPlacement[];
  readonly parentPoses: readonly ParentPose[];
  /** The names that stand for one material of the level, in several placements. */
  readonly sharedMaterials: readonly string[];
}

export interface SplitOptions {
  /** Whether a model may have this file name, which is in lower case. */
  readonly isFree: (name: string) => boolean;
  readonly warn: Warn;
  readonly progress: (done: number) => void;
}

/** These compute indices while the game runs, so any of them may be used. */
const SCRIPTING = ["KHR_interactivity", "KHR_behavior"];
const WINDOWS_DEVICE = /^(con|prn|aux|nul|com\d|lpt\d)$/;

/** Splits a level in memory. It adds to the source's JSON. */
export async function splitLevel(source: Source, options: SplitOptions): Promise<SplitLevel> {
  await Promise.all([MeshoptDecoder.ready, MeshoptEncoder.ready]);
  const { json } = source;
  const { warn } = options;
  const scene = json.scenes?.[json.scene ?? 0] ?? json.scenes?.[0];
  const sceneNodes = scene?.nodes ?? [];
  if (!scene || subtreeOf(json, sceneNodes).length === 0) {
    throw corrupt(source.file, "its scene is empty");
  }
  zeroNulls(json, warn);
  const accessors = new Accessors(source);
  const references = new References(json);
  separateSharedVertices(json, accessors);
  const sideFiles = new SideFiles(source, accessors, warn);
  const extractor = new Extractor(source, references, accessors, sideFiles, warn);
  const models = new Map<string, Model>();
  const names = new FileNames(options.isFree);
  // Games, traces and atlases name the models, so the names must not depend on the output folder.
  names.reserve(basename(source.file));
  const add = (name: string, model: Model): string => {
    const file = names.next(name);
    models.set(file, model);
    return file;
  };

  const placed: Placed[] = [];
  let parentPoses: readonly ParentPose[] = [];
  const keepLoaded = (selection: Selection): void => {
    const extracted = extractor.extract(selection);
    const model = add("always", extracted);
    const name = String(scene.name ?? "") || undefined;
    // Lights and the like come first. A model with nothing but the level's data can wait.
    const at = selection.root.scenes?.some(({ nodes }) => nodes) ? 0 : placed.length;
    const placement = { model, position: [0, 0, 0], name, always: true };
    placed.splice(at, 0, { placement, materials: extracted.materials });
  };
  const script = SCRIPTING.find((name) => json.extensions?.[name]);
  if (script) {
    warn(`${script} can refer to any node, so the level stays one model and is always loaded.`);
    keepLoaded(selectAll(json, references));
  } else {
    const pinned = findPinned(json, references, sceneNodes);
    for (const id of guardUnknownFields(json, references, warn)) pinned.add(id);
    const division = findObjects(source, references, sceneNodes, pinned, warn);
    const objects = division.objects.flatMap((object) => divideInstances(object, accessors));
    for (const { file } of objects) if (file) names.reserve(pathOf(file).replace(/^\.\//, ""));

    const settings = settingsOf(json, references);
    const parents = new Parents(json, sceneNodes, division);
    const context = { json, accessors, extractor, parents, settings, add, warn };
    const objectModels = new ObjectModels(context);
    for (const [index, object] of objects.entries()) {
      options.progress(index / objects.length);
      placed.push(objectModels.place(object));
    }
    parentPoses = parents.poses;
    const remainder = selectRemainder(json, scene, division, references, extractor.taken);
    if (remainder) keepLoaded(remainder);

    const standIns = objects.filter(({ file, node }) => file && node.mesh !== undefined);
    if (standIns.length > 0) {
      const which = listed([...new Set(standIns.map(({ name }) => name))]);
      warn(
        `These nodes have a "model" extra, whose file is drawn in place of their mesh: ${which}.`,
      );
    }
    warnOfUnsplit(json, sceneNodes, division, warn);
    const inScene = new Set(subtreeOf(json, sceneNodes).map((index) => idOf("nodes", index)));
    warnOfUnused(json, scene, (id) => extractor.taken.has(id) || inScene.has(id), warn);
  }

  const { placements, sharedMaterials } = shareMaterials(json, placed, models);
  const shared = shareData([...models.values()], sideFiles);
  const files = [...models].map(([name, model]) => [name, toGlb(model, shared)] as const);
  return {
    models: new Map(files),
    sideFiles: sideFiles.files,
    placements,
    parentPoses,
    sharedMaterials,
  };
}

/** JSON has no NaN, so exporters write null for one. Babylon draws such a node as if it were 0. */
function zeroNulls(json: Gltf, warn: Warn): void {
  for (const [index, node] of (json.nodes ?? []).entries()) {
    for (const field of ["matrix", "translation", "rotation", "scale"] as const) {
      const vector: unknown = node?.[field];
      if (!Array.isArray(vector) || !vector.includes(null)) continue;
      node[field] = vector.map((part: number | null) => part ?? 0);
      warn(
        `The ${field} of ${listed([nameOf(json, "nodes", index)])} holds null, which counts as 0.`,
      );
    }
  }
}

/** Gives each model a file name that is safe on every system. */
class FileNames {
  readonly #isFree: SplitOptions["isFree"];
  readonly #taken = new Set<string>();
  readonly #counts = new Map<string, number>();

  constructor(isFree: SplitOptions["isFree"]) {
    this.#isFree = isFree;
  }

  reserve(file: string): void {
    this.#taken.add(file.toLowerCase());
  }

  next(name: string): string {
    const stem = stemOf(name);
    for (let count = this.#counts.get(stem) ?? 1; ; count++) {
      const file = count === 1 ? `${stem}.glb` : `${stem}-${count}.glb`;
      if (this.#taken.has(file) || !this.#isFree(file)) continue;
      this.#counts.set(stem, count);
      this.#taken.add(file);
      return file;
    }
  }
}

/** A name from a level is only text: nothing of a path is left in this. */
function stemOf(name: string): string {
  const words = name
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .match(/[a-z\d_]+/g) ?? ["model"];
  const stem = words.join("-").slice(0, 60);
  return WINDOWS_DEVICE.test(stem) ? `${stem}-model` : stem;
}
