import { readFileSync } from "node:fs";
import { hasSharedData, NO_SHARED_DATA, sharedPath } from "../support/shared-data.js";
import { splitFiles, under } from "./harness/level-files.js";
import { LevelBuilder } from "./harness/random-level.js";
import { expect, test } from "./harness/streaming.js";

/** Three barrels share a mesh. The wall and its collider have equal meshes, and the well is alone. */
function yard(): Buffer {
  const level = new LevelBuilder(["wood", "stone", "tiles"]);
  const [barrel, props] = [level.mesh([2]), level.node({ name: "props" })];
  for (const x of [3, 6, 9]) {
    level.node({ name: `barrel${x}`, mesh: barrel, translation: [x, 0, 0], extras: { x } }, props);
  }
  level.node({ name: "wall", mesh: level.mesh([1]), translation: [-3, 0, 0] });
  level.node({ name: "wall_collider", mesh: level.mesh([1]), translation: [-6, 0, 0] });
  level.node({ name: "well", mesh: level.mesh([1, 0], 2), translation: [0, 0, 5] });
  return level.glb();
}

let files: ReturnType<typeof splitFiles> | undefined;

test.beforeEach(async ({ server, open }) => {
  server.put(await (files ??= splitFiles("whole.glb", yard())));
  await open();
});

test("names, extras and parents are the whole level's, and no search or ray finds anything else", async ({
  page,
}) => {
  const [whole, streamed] = await page.evaluate(async () => {
    const { stream, pickDown } = modules.streaming;
    const look = () => {
      const named = scene.meshes.filter(({ name }: any) => name && name !== "__root__");
      for (const mesh of scene.meshes) {
        Object.assign(mesh, { isPickable: true, isVisible: true }).setEnabled(true);
        mesh.computeWorldMatrix(true);
      }
      const { min, max } = scene.getWorldExtends((mesh: any) => mesh.getTotalVertices() > 0);
      return {
        names: named.map(({ name, id }: any) => `${name} ${id}`).sort(),
        materials: scene.materials.map(({ name }: any) => name).sort(),
        extras: scene.meshes.flatMap(({ metadata }: any) => metadata?.gltf?.extras?.x ?? []).sort(),
        props: scene
          .getTransformNodeByName("props")
          .getChildMeshes(false, (mesh: any) => mesh.geometry).length,
        collider: scene.getMeshByName("wall_collider").getTotalVertices(),
        hits: [0, -3, 6].flatMap((x) => [pickDown(x, 0.1), pickDown(x, 0.1, () => true)]),
        extent: [...min.asArray(), ...max.asArray()].map((side) => Math.round(side) + 0),
      };
    };
    const copy = await load("whole.glb");
    const whole = look();
    discard(copy);
    await stream(attach(), "split/placements.json").ready;
    return [whole, look()];
  });
  expect(streamed).toEqual(whole);
  expect(whole.hits).toEqual([
    "nothing",
    "nothing",
    "barrel3",
    "barrel3",
    "wall_collider",
    "wall_collider",
  ]);
});

test("a group that stays loaded for its extras is one node, with its placements below it", async ({
  page,
  server,
}) => {
  const level = new LevelBuilder(["wood"]);
  const district = level.node({ name: "district", translation: [2, 0, 0], extras: { tax: 3 } });
  const street = level.node({ name: "street", translation: [0, 0, 1] }, district);
  level.node({ name: "door" }, district);
  const mesh = level.mesh([0]);
  for (const x of [1, 4]) level.node({ name: `house${x}`, mesh, translation: [x, 0, 0] }, street);
  server.put(under("town", await splitFiles("whole.glb", level.glb())));
  const [whole, streamed] = await page.evaluate(async () => {
    const look = async () => {
      await draw();
      const nodes = scene.getNodes().filter(({ name }: any) => name === "district");
      const houses = nodes[0].getChildMeshes().filter((one: any) => one.getTotalVertices() > 0);
      const places = houses
        .map((one: any) =>
          one.computeWorldMatrix(true).getTranslation().asArray().map(Math.round).join(),
        )
        .sort();
      nodes[0].setEnabled(false);
      const isShown = houses.some((one: any) => one.isEnabled());
      return { count: nodes.length, extras: nodes[0].metadata.gltf.extras, places, isShown };
    };
    const copy = await load("town/whole.glb");
    const whole = await look();
    discard(copy);
    await modules.streaming.stream(attach(), "town/split/placements.json").ready;
    return [whole, await look()];
  });
  expect(streamed).toEqual(whole);
  expect(whole).toMatchObject({ count: 1, places: { length: 2 }, isShown: false });
});

test("shadows and materials that are set in onSpawn or onModel look as on the whole level", async ({
  page,
}) => {
  const outcome = await page.evaluate(async () => {
    const { stream, comparePictures } = modules.streaming;
    const create = async (how: string) => {
      const scene = createScene();
      const sun = new B.DirectionalLight("sun", new B.Vector3(1, -0.05, 0), scene);
      Object.assign(sun, { position: new B.Vector3(-30, 0, 0), intensity: 3 });
      const shadows = new B.ShadowGenerator(256, sun);
      shadows.bias = 0.005;
      const shade = ({ meshes }: any) => {
        for (const mesh of meshes) {
          shadows.addShadowCaster(mesh, false);
          mesh.receiveShadows = true;
        }
      };
      const gold = new B.PBRMaterial("gold", scene);
      gold.metallic = 0;
      gold.albedoColor.set(1, 1, 0);
      if (how === "whole" || how === "unshaded") {
        const loaded = await B.ImportMeshAsync("whole.glb", scene);
        if (how === "whole") shade(loaded);
      } else await stream(attach({}, scene), "split/placements.json", { [how]: shade }).ready;
      await draw(scene);
      // These come after the first frame, so they have to reach shaders that exist.
      scene.getMaterialByName("stone").albedoColor.set(0, 0, 1);
      scene.getMeshByName("wall_collider").visibility = 0;
      for (const mesh of scene.meshes) if (mesh.name.startsWith("barrel")) mesh.material = gold;
      scene.fogMode = 1;
      scene.fogDensity = 0.02;
      return scene;
    };
    const whole = await create("whole");
    const different: Record<string, number> = {};
    for (const how of ["onSpawn", "onModel", "unshaded"]) {
      const pictures = await comparePictures(
        [whole, await create(how)],
        new B.Vector3(-2, 0, 1),
        22,
      );
      different[how] = pictures.different;
    }
    return different;
  });
  expect(outcome.unshaded).toBeGreaterThan(20);
  expect(Math.max(outcome.onSpawn, outcome.onModel)).toBeLessThan(4);
});

test("disposing of one placement with its materials leaves the others whole, and nothing leaks", async ({
  page,
}) => {
  const outcome = await page.evaluate(async () => {
    await prime();
    const count = () =>
      ["meshes", "rootNodes", "materials", "textures", "geometries"].map(
        (list) => scene[list].length,
      );
    const before = count();
    attach().setContext({ position: [0, 0, 0] });
    const level = modules.streaming.stream(cache, "split/placements.json", {
      onRelease: ({ root }: any) => root.dispose(false, true),
    });
    const paints = () =>
      level.spawned
        .flatMap(({ meshes }: any) => meshes)
        .map(
          ({ material }: any) =>
            scene.materials.includes(material) &&
            material.name + material.getActiveTextures().length,
        )
        .sort()
        .join();
    await level.ready;
    const named = (name: string) => level.spawned.find(({ root }: any) => root.name === name);
    const steps = [paints()];
    named("barrel3").root.dispose(false, true);
    named("wall").root.dispose(false, true);
    for (const { placement } of [named("barrel6"), named("wall_collider")]) level.remove(placement);
    await draw();
    steps.push(paints());
    // Some games clear a scene in this way.
    while (scene.meshes.length > 0) scene.meshes[0].dispose();
    level.add({ ...level.placements.find(({ name }: any) => name === "barrel9"), name: "new" });
    await level.settled();
    await draw();
    steps.push(named("new").meshes[0].sourceMesh.isDisposed());
    level.dispose();
    await rest();
    return [...steps, count().map((now, at) => now - before[at]), cache.stats().gpu.pinnedBytes];
  });
  expect(outcome).toEqual([
    "stone0,stone0,stone0,tiles1,tiles1,tiles1,wood0",
    "stone0,tiles1,wood0",
    false,
    [0, 0, 0, 0, 0],
    0,
  ]);
});

test("onModel, onChange and progress say what has come, once each", async ({ page }) => {
  const outcome = await page.evaluate(async () => {
    attach().setContext({ position: [0, 0, 0] });
    const [materials, fractions, sources]: any[][] = [[], [], []];
    let changes = 0;
    const level = modules.streaming.stream(cache, "split/placements.json", {
      onModel: (model: any) => materials.push(...model.materials.map(({ name }: any) => name)),
      onSpawn: ({ meshes }: any) => sources.push(...meshes.map((mesh: any) => mesh.sourceMesh)),
      onProgress: ({ fraction }: any) => fractions.push(fraction),
      onChange: () => changes++,
    });
    const first = level.progress.fraction;
    const changesAfter = async (_change?: unknown) => {
      await level.settled();
      changes = 0;
      for (let frame = 0; frame < 3; frame++) scene.render();
      return changes;
    };
    const [barrel] = await level.ready.then(() =>
      level.spawned.map(({ placement }: any) => placement),
    );
    const bar = [first, ...fractions];
    return {
      materials: materials.map(String).sort(),
      sources: new Set(sources.filter(Boolean)).size,
      bar: [bar[0], bar.at(-1), bar.length > 2, bar.every((one, at) => one >= (bar[at - 1] ?? 0))],
      changes: [
        await changesAfter(),
        await changesAfter(cache.setContext({ position: [9, 0, 0] })),
        await changesAfter(level.move(barrel, { position: [1, 0, 0] })),
        await changesAfter(cache.setContext({ position: [900, 0, 0] })),
      ],
    };
  });
  expect(outcome).toEqual({
    materials: ["stone", "tiles", "wood"],
    sources: 5,
    bar: [0, 1, true, true],
    changes: [1, 0, 1, 1],
  });
});

test("a described level has sites and no loads, counts once while it is streamed, and stays after", async ({
  page,
  server,
}) => {
  const steps = await page.evaluate(async () => {
    const { stream, describeLevel } = modules.streaming;
    attach().setContext({ zone: "vale", position: [900, 0, 0] });
    const zones = () =>
      cache
        .inspect()
        .assets.flatMap(({ sites }: any) => sites.map(({ zone }: any) => zone ?? "any"))
        .filter((zone: string) => zone);
    const tally = () =>
      Object.entries(Object.groupBy(zones(), String))
        .map(([zone, all]) => `${zone} ${all!.length}`)
        .join();
    for (const _ of [1, 2]) await describeLevel(cache, "split/placements.json", { zone: "cave" });
    const steps = [tally()];
    const level = stream(cache, "split/placements.json");
    await level.ready;
    steps.push(tally());
    level.dispose();
    const { code } = await failure(describeLevel(cache, "split/placements.json", { zone: {} }));
    return [...steps, tally(), code];
  });
  expect(steps).toEqual(["cave 6", "any 6", "cave 6", "invalid-argument"]);
  expect(server.take().filter((line) => line.includes(".glb"))).toEqual([]);
});

const INPUTS = `${import.meta.dirname}/../unit/cli/inputs`;
const LEVELS = [
  ...["stretched-duplicate", "named-materials", "gpu-instances", "detail-levels"].map(
    (name) => `${INPUTS}/${name}.gltf`,
  ),
  ...["hubs-game-scene", "sketchbook-world", "unity-city"].map((name) =>
    sharedPath("samples/levels", `${name}.glb`),
  ),
];

for (const path of LEVELS) {
  const name = path.split(/[\\/]/).at(-1)!;
  test(`${name} splits and streams with nothing lost`, async ({ page, server }) => {
    test.skip(!hasSharedData && !path.startsWith(INPUTS), NO_SHARED_DATA);
    server.put(under("level", await splitFiles(name, readFileSync(path))));
    const { drawn, different, objects, meshes, ...faults } = await page.evaluate(
      (name) => modules.streaming.compareAll("level", name),
      name,
    );
    expect(faults).toEqual({ errors: [], missing: [], extra: [], lostNames: [] });
    // The Unity level has only colliders.
    if (name !== "unity-city.glb") expect(drawn).toBeGreaterThan(20);
    expect(different).toBeLessThanOrEqual(2 + drawn / 100);
    // GPU instances stay thin instances.
    if (name === "gpu-instances.gltf") expect(meshes).toBeLessThan(objects / 100);
  });
}
