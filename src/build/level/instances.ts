import type { Accessors } from "./accessors.js";
import type { LevelObject } from "./find-objects.js";
import { INSTANCING, type Attributes, type Node } from "./gltf.js";
import { apply, IDENTITY, isUneven, matrixOf, multiply, type Transform } from "./transform.js";

/** A set of up to this many is not worth a draw call of its own. */
const FEW = 16;
/** An area is cut in two while it is wider than this, in the level's units, or holds more. */
const AREA = { width: 128, instances: 4096 };

/** An object with GPU instances as several: a small set one by one, and a large one by area. */
export function divideInstances(object: LevelObject, accessors: Accessors): LevelObject[] {
  const { node, chain, file } = object;
  const instances = instancesOf(node, accessors);
  if (!instances) return [object];
  const attributes = attributesOf(node);
  const { [INSTANCING]: instancing, ...others } = node.extensions ?? {};
  // An instance has nowhere to keep colours and the like, and is lit wrongly if it is stretched.
  const isPlain =
    Object.keys(others).length + Object.keys(instancing ?? {}).length === 1 &&
    Object.keys(attributes).every((name) => /^(TRANSLATION|ROTATION|SCALE)$/.test(name)) &&
    instances.every(({ scale }) => !isUneven(scale) && Math.min(...scale) > 0);
  if (file || (instances.length <= FEW && instances.length > 0 && isPlain)) {
    const single = { ...node, extensions: undefined };
    return instances.map((last) => ({ ...object, node: single, chain: [...chain, last] }));
  }
  if (node.children) return [object];

  const world = chain.map(matrixOf).reduce(multiply);
  const points = instances.map(({ translation }) => apply(world, translation));
  const areas = cut([...instances.keys()], points);
  if (areas.length === 1) return [object];
  return areas.map((members) => {
    // The order of drawing shows where instances are transparent.
    members.sort((a, b) => a - b);
    const picked = Object.entries(attributes).map(
      ([name, index]) => [name, accessors.pick(index, members, false)] as const,
    );
    const part = { ...instancing, attributes: Object.fromEntries(picked) };
    return { ...object, node: { ...node, extensions: { ...others, [INSTANCING]: part } } };
  });
}

export function instancesOf(node: Node, accessors: Accessors): Transform[] | undefined {
  const attributes = attributesOf(node);
  const [first] = Object.values(attributes);
  if (first === undefined) return undefined;
  const [translations, rotations, scales] = ["TRANSLATION", "ROTATION", "SCALE"].map((name) =>
    name in attributes ? accessors.values(attributes[name]) : undefined,
  );
  const read = (values: Float64Array | undefined, at: number, or: readonly number[]): number[] =>
    or.map((value, part) => values?.[at * or.length + part] ?? value);
  return Array.from({ length: accessors.at(first).count }, (_, at) => ({
    translation: read(translations, at, IDENTITY.translation),
    rotation: read(rotations, at, IDENTITY.rotation),
    scale: read(scales, at, IDENTITY.scale),
  }));
}

function attributesOf(node: Node): Attributes {
  return (node.extensions?.[INSTANCING]?.attributes ?? {}) as Attributes;
}

/** Halves a set across its longest side, until each part is small or sparse. */
function cut(members: number[], points: readonly (readonly number[])[]): number[][] {
  const sides = [0, 1, 2].map((axis) => {
    const along = members.map((member) => points[member][axis]);
    const [min, max] = [Math.min, Math.max].map((pick) =>
      along.reduce((best, value) => pick(best, value), along[0]),
    );
    return { axis, width: max - min, middle: (min + max) / 2 };
  });
  const [{ axis, width, middle }] = sides.sort((a, b) => b.width - a.width);
  const isWide = width > AREA.width && members.length > 2 * FEW;
  if (!isWide && members.length <= AREA.instances) return [members];
  const low = members.filter((member) => points[member][axis] < middle);
  const high = members.filter((member) => !(points[member][axis] < middle));
  return low.length > 0 && high.length > 0
    ? [...cut(low, points), ...cut(high, points)]
    : [members];
}
