import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test, vi } from "vitest";
import { WorkCache } from "../../../src/build/pack/work-cache.js";
import { character, noise, range } from "../../support/packing.js";
import { projects } from "./harness.js";

const project = projects();
const VERTEX_BYTES = 120_000;

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc") as () => void;

function heldBytes(): number {
  // The second collection waits until the first has freed its buffers.
  collectGarbage();
  collectGarbage();
  return process.memoryUsage().arrayBuffers;
}

/** Every model has vertices and clips of its own, and one clip that all share. */
function modelOf(seed: number): Buffer {
  const heat = Float32Array.from({ length: VERTEX_BYTES / 4 }, noise(seed));
  return character(`model ${seed}`, [0, 2 * seed + 1, 2 * seed + 2])
    .edit((json, model) => {
      json.meshes[0].primitives[0].attributes._HEAT = model.accessor("SCALAR", heat);
    })
    .glb();
}

/** The bytes that go through the work cache, and the most that is held in the second half of a stage. */
async function measure(count: number): Promise<{ moved: number; held: number }> {
  const files = Object.fromEntries(range(0, count).map((at) => [`${at}.glb`, modelOf(at)]));
  const { pack } = project(files);
  const spies = (["put", "read"] as const).map((name) => vi.spyOn(WorkCache.prototype, name));
  const [before, result] = [heldBytes(), { moved: 0, held: 0 }];
  const tally = (): void => {
    for (const spy of spies) {
      for (const { value } of spy.mock.results) result.moved += value.bytes ?? value.length;
      // A spy would keep every buffer alive.
      spy.mockClear();
    }
  };
  const { models } = await pack({
    onProgress(_stage, done) {
      tally();
      if (done === 0.5 || done === 0.9) result.held = Math.max(result.held, heldBytes() - before);
    },
  });
  tally();
  vi.restoreAllMocks();
  expect(models.filter(({ parts }) => parts)).toHaveLength(count);
  return result;
}

test("ten times as many models take ten times the work, and stay on disk meanwhile", async () => {
  const [few, many] = [await measure(4), await measure(40)];
  expect(many.moved / few.moved).toBeLessThan(11);
  expect(many.held).toBeLessThan(5 * VERTEX_BYTES);
}, 120_000);
