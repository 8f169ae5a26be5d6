import { existsSync } from "node:fs";
import { join } from "node:path";
import { filesOf } from "../../../src/build/manifest/describe-model.js";
import { NODE_DECODERS } from "../../../src/build/pack/decoders.js";
import { pack, type PackOptions } from "../../../src/build/pack/pack.js";
import { linkKeys, rowsByClip } from "../../../src/packed/clip-keys.js";
import { checkPart } from "../../../src/packed/check-part.js";
import { unpackClips, unpackModel } from "../../../src/packed/unpack.js";
import { checkAccessor, readFloats } from "../../../src/prepare/accessors.js";
import { openGltf } from "../../../src/prepare/gltf-file.js";
import { prepare } from "../../../src/prepare/prepare.js";
import { PATHS, type PartRef, type PreparedModel } from "../../../src/prepare/prepared-model.js";
import { sceneGraphOf } from "../../../src/prepare/scene-graph.js";
import { readBuffer, writeFiles } from "../../support/packing.js";
import { scratch } from "../cli/harness.js";

/** Gives a function that makes a folder of originals, with an output and a work cache of its own. */
export function projects() {
  const path = scratch();
  let count = 0;
  return (files: Record<string, Uint8Array | string>, folder?: string) => {
    const root = path(`project ${count++}`);
    const paths = {
      folder: folder ?? writeFiles(join(root, "assets"), files),
      out: join(root, "packed"),
      cacheFolder: join(root, "cache"),
    };
    const warnings: string[] = [];
    const onWarning = (message: string) => warnings.push(message);
    return {
      ...paths,
      warnings,
      pack: (options: Partial<PackOptions> = {}) => pack({ ...paths, onWarning, ...options }),
    };
  };
}

/** Every number of a model, by what it means. */
export type Values = Map<string, Float32Array>;

export async function readOriginal(path: string) {
  const files = [...filesOf(path)].filter(([, file]) => existsSync(file));
  const external = new Map(files.map(([uri, file]) => [uri, readBuffer(file)]));
  const model = await prepare(openGltf(path, readBuffer(path)), external, NODE_DECODERS);
  return { model, values: valuesOf(model, []) };
}

/** Unpacks a model with all of its clips. */
export async function readPacked(out: string, first: readonly PartRef[]) {
  const read = async (part: PartRef) => {
    const data = readBuffer(out, part.name);
    return checkPart(part, data).then(() => data);
  };
  const model = await unpackModel(await Promise.all(first.map(read)));
  const rows = rowsByClip(model.tracks, model.clips.length);
  const lateKeys: Float32Array[] = [];
  for (const { part, clips } of model.bundles!) {
    const keys = await unpackClips(await read(part));
    for (const [clip, place] of clips) {
      linkKeys(model.tracks, rows[clip], keys[place]);
      lateKeys[clip] = keys[place].keys;
    }
  }
  return { model, values: valuesOf(model, lateKeys) };
}

function valuesOf(model: PreparedModel, lateKeys: Float32Array[]): Values {
  const { json, geometry, tracks } = model;
  const values: Values = new Map();
  const read = (view: number) =>
    new Uint8Array(
      geometry,
      json.bufferViews![view].byteOffset,
      json.bufferViews![view].byteLength,
    );
  sceneGraphOf(json).accessorFields.forEach(([owner, name], index) => {
    const accessor = json.accessors![owner[name]];
    const floats = new Float32Array(checkAccessor(json, accessor, read));
    readFloats(json, accessor, read, floats);
    values.set(`${name} ${index}`, floats);
  });
  for (let row = 0; row < tracks.length; row += 8) {
    const [clip, channel, node, path, curve, count, times, at] = tracks.subarray(row);
    const keys = lateKeys[clip] ?? model.keys;
    const width =
      [3, 4, 3][path] ?? json.meshes![json.nodes![node].mesh!].primitives![0].targets!.length;
    const id = `${row} ${clip} ${channel} ${node} ${curve}`;
    values.set(`times ${id}`, keys.subarray(times, times + count));
    values.set(
      `${PATHS[path]} ${id}`,
      keys.subarray(at, at + count * width * (curve === 2 ? 3 : 1)),
    );
  }
  return values;
}

/** The largest change of each sort of value, where there is one. A missing value counts as infinite. */
export function largestErrors(expected: Values, actual: Values) {
  const errors: Record<string, number> = expected.size === actual.size ? {} : { count: Infinity };
  for (const [key, floats] of expected) {
    const [name, other] = [key.split(" ")[0], actual.get(key)];
    floats.forEach((value, at) => {
      const unpacked = other?.length === floats.length ? other[at] : Infinity;
      if (value === unpacked || Object.is(value, unpacked)) return;
      errors[name] = Math.max(errors[name] ?? 0, Math.abs(value - unpacked) || Infinity);
    });
  }
  return errors;
}
