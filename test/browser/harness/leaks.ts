import { expect, type CDPSession, type Page } from "@playwright/test";
import { asFiles, COPYABLE } from "./extension-models.js";
import { distinctModels, Model } from "./models.js";
import type { TestServer } from "./server.js";

const BUDGET = 450_000;

export function leakModels() {
  const { skinned, morphing, instances, instancing, viewpoint } = COPYABLE;
  // It cannot be copied. It moves a node, since Babylon never frees an animated material's shader.
  const pointer = new Model("pointer").edit((json, model) => {
    json.extensionsUsed = ["KHR_animation_pointer"];
    const extensions = { KHR_animation_pointer: { pointer: "/nodes/0/translation" } };
    model.animate("rise", { path: "pointer", extensions }, "VEC3", [0, 0, 0, 0, 1, 0]);
  });
  return {
    ...distinctModels(24),
    ...asFiles({ skinned, morphing, instances, instancing, viewpoint, pointer }),
  };
}

export async function expectNoLeak(page: Page, server: TestServer, loads: number, version = 9) {
  const files = leakModels();
  // Babylon 7 itself leaks a buffer for each instanced mesh.
  if (version === 7) delete files["instancing.glb"];
  server.put(files);
  const { before, after, errors, stats } = await page.evaluate(
    (args) => churn(...args),
    [Object.keys(files), loads, BUDGET],
  );
  expect(stats).toMatchObject({ requests: loads, failures: 0, gpu: { pinnedBytes: 0 } });
  expect(stats.gpu.bytes).toBeLessThanOrEqual(BUDGET);
  expect(stats.evictions).toBeGreaterThan(loads / 20);
  if (version < 9) {
    // These never let go of a container's observer, and one buffer and one shader stay.
    expect(after.gl.buffers - before.gl.buffers).toBeLessThanOrEqual(1);
    expect(after.observers[1]).toBe(before.observers[1]);
    expect(after.shaders - before.shaders).toBeLessThanOrEqual(1);
    Object.assign(before, { observers: after.observers, shaders: after.shaders });
    before.gl.buffers = after.gl.buffers;
  }
  expect(after).toEqual(before);
  expect(Math.max(...errors)).toBeLessThan(0.1);
}

/** The page's heap after a collection, ArrayBuffers included. */
export async function heapBytes(page: Page): Promise<number> {
  const devtools = await page.context().newCDPSession(page);
  await collectGarbage(devtools);
  const { usedSize, backingStorageSize } = await devtools.send("Runtime.getHeapUsage");
  await devtools.detach();
  return usedSize + backingStorageSize;
}

/**
 * The heap without compiled code, for tests of leaks. V8 goes on optimising hot functions for
 * hundreds of rounds, which adds megabytes at a pace that depends on the machine.
 */
export async function heapDataBytes(page: Page): Promise<number> {
  const devtools = await page.context().newCDPSession(page);
  await collectGarbage(devtools);
  const chunks: string[] = [];
  devtools.on("HeapProfiler.addHeapSnapshotChunk", ({ chunk }) => chunks.push(chunk));
  await devtools.send("HeapProfiler.takeHeapSnapshot");
  await devtools.detach();
  const { snapshot, nodes } = JSON.parse(chunks.join(""));
  const { node_fields: fields, node_types: types } = snapshot.meta;
  const [type, size] = [fields.indexOf("type"), fields.indexOf("self_size")];
  let bytes = 0;
  for (let node = 0; node < nodes.length; node += fields.length) {
    if (types[type][nodes[node + type]] !== "code") bytes += nodes[node + size];
  }
  return bytes;
}

/** What a finalizer lets go of is freed by the next collection. */
async function collectGarbage(devtools: CDPSession): Promise<void> {
  for (let round = 0; round < 3; round++) await devtools.send("HeapProfiler.collectGarbage");
}
