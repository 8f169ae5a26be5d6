import { rowsByClip } from "../../packed/clip-keys.js";
import { itemOf } from "../../prepare/gltf-json.js";
import { INTERPOLATIONS, TRACK, type PreparedModel } from "../../prepare/prepared-model.js";
import { hashBytes } from "../../util/hash.js";
import { NumberWriter, quantize, type NumberArray } from "./number-writer.js";
import type { Tolerances } from "./tolerances.js";

const CUBIC = INTERPOLATIONS.indexOf("CUBICSPLINE");

/** The table of all tracks, each with its last time as its only key. That gives a clip its length. */
export function encodeTracks({ tracks, keys }: PreparedModel): Uint8Array {
  const table = new Int32Array(tracks);
  const lastTimes = new Map<number, number>();
  for (let row = 0; row < table.length; row += TRACK.columns) {
    const last = keys[table[row + TRACK.times] + table[row + TRACK.keyCount] - 1];
    if (!lastTimes.has(last)) lastTimes.set(last, lastTimes.size);
    table.set([1, lastTimes.get(last) ?? 0, 0], row + TRACK.keyCount);
  }
  const numbers = new NumberWriter();
  numbers.array({ words: table, width: TRACK.columns });
  numbers.array(quantize(Float32Array.from(lastTimes.keys()), 1, 0));
  return numbers.finish();
}

export interface EncodedKeys {
  readonly bytes: Uint8Array;
  readonly heapBytes: number;
}

/** Each clip's keys. They name no node, so equal clips of two models come out as equal bytes. */
export function encodeClips(model: PreparedModel, tolerances: Tolerances): EncodedKeys[] {
  return rowsByClip(model.tracks, model.clips.length).map((rows) => {
    const distinct = new Map<string, { index: number; array: NumberArray }>();
    const indexOf = (array: NumberArray): number => {
      const key = `${hashBytes(array.words)} ${array.exponent}`;
      const known = distinct.get(key) ?? { index: distinct.size, array };
      distinct.set(key, known);
      return known.index;
    };
    const indices = rows.flatMap((row) => arraysOf(model, row, tolerances).map(indexOf));
    const arrays = Array.from(distinct.values(), ({ array }) => array);
    const floatCount = arrays.reduce((sum, { words }) => sum + words.length, 0);
    const numbers = new NumberWriter();
    numbers.write(floatCount);
    numbers.array({ words: Int32Array.from(indices), width: 2 });
    for (const array of arrays) numbers.array(array);
    return { bytes: numbers.finish(), heapBytes: 4 * floatCount };
  });
}

/** A track's times, which stay exact, and its values. */
function arraysOf(
  { json, tracks, keys }: PreparedModel,
  row: number,
  tolerances: Tolerances,
): NumberArray[] {
  const [, , node, path, curve, count, times, values] = tracks.subarray(row);
  const primitives = json.meshes?.[itemOf(json.nodes, node).mesh ?? -1]?.primitives;
  const width = [3, 4, 3][path] ?? primitives?.find(({ targets }) => targets)?.targets?.length;
  // A spline's tangents magnify an error by the time between keys, so splines stay exact.
  const itemWidth = curve === CUBIC ? 3 * width : width;
  const floats = keys.subarray(values, values + count * itemWidth);
  return [
    quantize(keys.subarray(times, times + count), 1, 0),
    quantize(floats, itemWidth, curve === CUBIC ? 0 : tolerances.track(node, path, floats)),
  ];
}
