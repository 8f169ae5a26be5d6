// Some nodes cannot become placements of their own. The game has to hear what that costs it.
import { fileOf, labelsOf, subtreeOf, type Division } from "./find-objects.js";
import { listed, nameOf, type Gltf, type Warn } from "./gltf.js";

/** A piece with more meshes than this, and with most of the level's, defeats the split. */
const FEW_MESHES = 32;

/** Names the `model` and `zone` extras that have no effect, and what defeats the split. */
export function warnOfUnsplit(
  json: Gltf,
  sceneNodes: readonly number[],
  division: Division,
  warn: Warn,
): void {
  const nodes = json.nodes ?? [];
  const namesOf = (indices: readonly number[]): string =>
    listed([...new Set(indices.map((index) => nameOf(json, "nodes", index)))]);
  const inScene = subtreeOf(json, sceneNodes);
  const objects = new Map(division.objects.map((object) => [object.index, object]));

  const unplaced = inScene.filter((index) => fileOf(nodes[index]) && !objects.get(index)?.file);
  if (unplaced.length > 0) {
    warn(
      `The file in the "model" extra of these nodes is not placed, because they or their parents are animated or have an extension: ${namesOf(unplaced)}.`,
    );
  }

  const strays = outOfZone(json, sceneNodes, division);
  if (strays.length > 0) {
    warn(
      `These nodes cannot be loaded by themselves, so they will also show outside their zone: ${namesOf(strays)}.`,
    );
  }

  const meshesIn = (indices: readonly number[]): number =>
    indices.filter((index) => nodes[index].mesh !== undefined).length;
  const total = meshesIn(inScene);
  if (total === 0 && objects.size === 0) {
    warn(`Nothing here can be streamed, because no node has a mesh or a "model" extra.`);
  }
  const children = [...division.remains.keys()].flatMap((index) => nodes[index].children ?? []);
  for (const top of new Set([...sceneNodes, ...children])) {
    const count = division.remains.has(top) ? 0 : meshesIn(subtreeOf(json, [top]));
    if (count <= Math.max(FEW_MESHES, total / 2)) continue;
    warn(
      `${namesOf([top])} is animated or has an extension, so its ${count} of the level's ${total} meshes are downloaded in one piece.`,
    );
  }
}

/** The meshes and lights that have a zone, and are in a model with another zone or with none. */
function outOfZone(json: Gltf, sceneNodes: readonly number[], { objects }: Division): number[] {
  const byIndex = new Map(objects.map((object) => [object.index, object]));
  const strays: number[] = [];
  /** What each node inherits: its zone, and the zone of the model that it is in. */
  const above = new Map<number, [zone?: string, modelZone?: string]>();
  for (const index of subtreeOf(json, sceneNodes)) {
    const { extras, mesh, extensions = {}, children = [] } = json.nodes?.[index] ?? {};
    const [inherited, outer] = above.get(index) ?? [];
    const zone = labelsOf(extras).zone ?? inherited;
    const object = byIndex.get(index);
    // A light is always loaded, even if its node's mesh is a placement.
    const hasLight = Object.keys(extensions ?? {}).some((name) => name.includes("_lights_"));
    const isStray = hasLight ? zone !== undefined : mesh !== undefined && !object && zone !== outer;
    if (isStray) strays.push(index);
    const modelZone = object?.node.children ? zone : outer;
    for (const child of children ?? []) above.set(child, [zone, modelZone]);
  }
  return strays;
}
