import fc from "fast-check";
import { join } from "node:path";
import { expect, test } from "vitest";
import { NumberWriter, quantize } from "../../../src/build/pack/number-writer.js";
import { bytesOf } from "../../../src/build/pack/pack.js";
import { MAX_ERROR } from "../../../src/build/pack/tolerances.js";
import { NumberReader } from "../../../src/packed/number-reader.js";
import { COPYABLE } from "../../browser/harness/extension-models.js";
import { Model } from "../../browser/harness/models.js";
import { character, noise, range } from "../../support/packing.js";
import { hasSharedData, NO_SHARED_DATA, sharedPath } from "../../support/shared-data.js";
import { largestErrors, projects, readOriginal, readPacked } from "./harness.js";

const project = projects();

async function roundTrip(model: Model, lossless = false) {
  // The padding makes even the smallest model worth packing.
  model.view(new Uint8Array(50_000));
  const { folder, out, pack } = project({ "a.glb": model.glb() });
  const [{ parts, reason }] = (await pack({ lossless })).models;
  expect(reason).toBeUndefined();
  const before = await readOriginal(join(folder, "a.glb"));
  const after = await readPacked(out, parts!.first);
  expect(after.model.json).toEqual(before.model.json);
  expect(after.model.clips).toEqual(before.model.clips);
  return { ...after, errors: largestErrors(before.values, after.values) };
}

/** A mesh of random vertices, `size` across, with every sort of attribute. */
function cloud(size: number, node: object = {}) {
  const random = noise(size);
  const floats = (width: number, scale = 1) => range(0, 300 * width).map(() => scale * random());
  const weights = range(0, 300).flatMap(() => {
    const [a, b, c] = [random() / 3, random() / 3, random() / 3];
    return [a, b, c, 1 - a - b - c];
  });
  return new Model("cloud").edit((json, model) => {
    Object.assign(json.nodes[0], node);
    json.meshes[0].primitives[0].attributes = {
      POSITION: model.accessor("VEC3", floats(3, size), {
        min: [0, 0, 0],
        max: [size, size, size],
      }),
      NORMAL: model.accessor("VEC3", floats(3)),
      TEXCOORD_0: model.accessor("VEC2", floats(2, 40)),
      COLOR_0: model.accessor("VEC4", floats(4)),
      WEIGHTS_0: model.accessor("VEC4", weights),
      _HEAT: model.accessor("SCALAR", floats(1)),
    };
  });
}

test("any integers come back exactly, whichever predictor is chosen", () => {
  const numbers = fc.oneof(fc.integer(), fc.integer({ min: 0, max: 3 }), fc.constant(-(2 ** 31)));
  const runs = fc.array(numbers, { maxLength: 200, size: "max" });
  fc.assert(
    fc.property(runs, fc.integer({ min: 1, max: 5 }), fc.nat(2), (list, width, sums) => {
      const words = Int32Array.from(list.slice(list.length % width));
      // Running sums make the smooth series that the other predictors suit.
      for (let sum = 0; sum < sums; sum++) {
        for (let at = width; at < words.length; at++) words[at] += words[at - width];
      }
      const writer = new NumberWriter();
      writer.array({ words, width });
      expect(new NumberReader(writer.finish()).array().words).toEqual(words);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("any floats come back within the error, and those that no grid holds come back exactly", () => {
  const floats = fc.oneof(fc.float32Array(), fc.float32Array({ min: -9, max: 9, noNaN: true }));
  fc.assert(
    fc.property(floats, fc.double({ min: 0, max: 1 }), (values, error) => {
      const writer = new NumberWriter();
      writer.array(quantize(values, 1, error));
      const read = new Float32Array(new NumberReader(writer.finish()).array().words.buffer);
      const isClose = (value: number, at: number) =>
        Object.is(value, read[at]) || Math.abs(value - read[at]) <= error;
      return values.every(isClose);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test("lossless packing keeps the JSON and every value, whatever the extension", async () => {
  for (const model of [cloud(3), character("hero", range(0, 4)), ...Object.values(COPYABLE)]) {
    expect((await roundTrip(model, true)).errors).toEqual({});
  }
});

test("by default each value is within the stated error, and unknown attributes are exact", async () => {
  const { errors, values } = await roundTrip(cloud(2));
  expect(Object.keys(errors)).toEqual(["POSITION", "NORMAL", "TEXCOORD_0", "COLOR_0", "WEIGHTS_0"]);
  expect(errors.POSITION).toBeLessThanOrEqual(2 * MAX_ERROR.positionInModel);
  expect(errors.NORMAL).toBeLessThanOrEqual(MAX_ERROR.direction);
  expect(errors.TEXCOORD_0).toBeLessThanOrEqual(MAX_ERROR.uv);
  expect(errors.COLOR_0).toBeLessThanOrEqual(MAX_ERROR.colour);
  expect(errors.WEIGHTS_0).toBeLessThanOrEqual(4 * MAX_ERROR.jointWeight);
  const [, weights] = [...values].find(([name]) => name.startsWith("WEIGHTS_0"))!;
  for (let at = 0; at < weights.length; at += 4) {
    expect(weights.subarray(at, at + 4).reduce((sum, weight) => sum + weight)).toBe(1);
  }

  const clips = (await roundTrip(character("hero", range(0, 4)))).errors;
  expect(Object.keys(clips).sort()).toEqual(["rotation", "translation", "weights"]);
  expect(clips.translation).toBeLessThanOrEqual(MAX_ERROR.translation);
  expect(Math.max(clips.rotation, clips.weights)).toBeLessThanOrEqual(MAX_ERROR.key);
});

test("the error holds in the scene: on terrain, under a node's scale and under a tiled texture", async () => {
  expect((await roundTrip(cloud(2000))).errors.POSITION).toBeLessThanOrEqual(MAX_ERROR.position);
  const matrix = [0, 500, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];
  for (const node of [{ scale: [1, -500, 1] }, { matrix }]) {
    const { errors } = await roundTrip(cloud(2, node));
    expect(500 * errors.POSITION).toBeLessThanOrEqual(MAX_ERROR.position);
  }
  const tiled = cloud(2).edit((json) => {
    const extensions = { KHR_texture_transform: { scale: [1, 8] } };
    Object.assign(json.materials[0].pbrMetallicRoughness.baseColorTexture, { extensions });
  });
  expect(8 * (await roundTrip(tiled)).errors.TEXCOORD_0).toBeLessThanOrEqual(MAX_ERROR.uv);
});

test("the error holds under a node that a clip enlarges", async () => {
  const random = noise(1);
  const path = range(0, 6).map(random);
  const hidden = cloud(2).edit((json, model) => {
    const prop = json.nodes.push({ name: "prop" }) - 1;
    const hand = json.nodes.push({ name: "hand", scale: [1e-4, 1e-4, 1e-4], children: [prop] }) - 1;
    json.scenes[0].nodes.push(hand);
    model.animate("show", { node: hand, path: "scale" }, "VEC3", [0, 0, 0, 1, 1, 1]);
    model.animate("swing", { node: prop, path: "translation" }, "VEC3", path);
  });
  expect((await roundTrip(hidden)).errors.translation).toBeLessThanOrEqual(MAX_ERROR.translation);
  const growing = cloud(2).animate(
    "grow",
    { node: 0, path: "scale" },
    "VEC3",
    [1, 1, 1, 1, 500, 1],
  );
  expect(500 * (await roundTrip(growing)).errors.POSITION).toBeLessThanOrEqual(MAX_ERROR.position);
});

test("interleaved, overlapping and sparse accessors, splines and non-finite values survive", async () => {
  const model = cloud(2).edit((json, model) => {
    const { primitives } = json.meshes[0];
    const { attributes } = primitives[0];
    const like = (index: number, change: object) =>
      json.accessors.push({ ...json.accessors[index], ...change }) - 1;
    const mixed = model.accessor("SCALAR", range(0, 500).map(Math.sin));
    json.bufferViews[json.accessors[mixed].bufferView].byteStride = 20;
    const indices = { bufferView: model.view(Uint8Array.of(1, 7)), componentType: 5121 };
    const values = {
      bufferView: model.view(Buffer.from(Float32Array.from(range(0, 6), Math.cos).buffer)),
    };
    primitives.push({
      attributes: {
        POSITION: like(attributes.POSITION, { byteOffset: 120, count: 100 }),
        NORMAL: like(mixed, { type: "VEC3", count: 100, sparse: { count: 2, indices, values } }),
        TEXCOORD_0: like(mixed, { type: "VEC2", count: 100, byteOffset: 12 }),
        TEXCOORD_1: model.accessor("VEC2", [NaN, Infinity, ...range(0, 198).map(Math.sin)]),
        _BITS: like(attributes.COLOR_0, { componentType: 5121, count: 100 }),
      },
    });
    model.animate("curve", { node: 0, path: "scale" }, "VEC3", range(0, 18).map(Math.sin));
    json.animations[0].samplers[0].interpolation = "CUBICSPLINE";
  });
  const { errors } = await roundTrip(model);
  expect(Object.keys(errors)).toEqual(["NORMAL", "TEXCOORD_0", "WEIGHTS_0"]);
  expect(errors.NORMAL).toBeLessThanOrEqual(MAX_ERROR.direction);
  expect(errors.TEXCOORD_0).toBeLessThanOrEqual(MAX_ERROR.uv);
});

test("real models meet the size targets, within the stated error", async ({ skip }) => {
  if (!hasSharedData) skip(NO_SHARED_DATA);
  const { folder, out, pack } = project({}, sharedPath("assets/kaykit/characters"));
  const { models, parts } = await pack();
  expect(models.map((model) => bytesOf(model.parts!.first) <= 100_000)).toEqual(
    Array(5).fill(true),
  );
  expect(bytesOf(parts)).toBeLessThanOrEqual(900_000);
  const before = await readOriginal(join(folder, models[1].id));
  const errors = largestErrors(
    before.values,
    (await readPacked(out, models[1].parts!.first)).values,
  );
  expect(errors.POSITION).toBeLessThanOrEqual(MAX_ERROR.position);
  expect(errors.rotation).toBeLessThanOrEqual(MAX_ERROR.key);

  const textured = (await project({}, sharedPath("samples/textured")).pack()).models;
  const total = textured.reduce((sum, { fileBytes }) => sum + fileBytes, 0);
  expect(bytesOf(textured.flatMap((model) => model.parts!.first))).toBeLessThanOrEqual(total / 3);
});
