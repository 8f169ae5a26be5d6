import type { Page } from "@playwright/test";
import { splitFiles } from "./harness/level-files.js";
import { LevelBuilder } from "./harness/random-level.js";
import { expect, test } from "./harness/streaming.js";

/** What `look` sees in the level loaded whole, and in the streamed one. It runs in the page. */
async function lookAtBoth<T>(
  page: Page,
  look: (scene: any) => T,
  isRightHanded = false,
): Promise<T[]> {
  const both = await page.evaluateHandle(async (useRightHandedSystem) => {
    const [whole, streamed] = [0, 1].map(() =>
      Object.assign(createScene(), { useRightHandedSystem }),
    );
    await B.ImportMeshAsync("whole.glb", whole);
    const level = modules.streaming.stream(attach({}, streamed), "split/placements.json");
    await level.ready;
    return { whole, streamed, level };
  }, isRightHanded);
  const seen: T[] = [];
  for (const name of ["whole", "streamed"])
    seen.push(await (await both.getProperty(name)).evaluate(look));
  const left = await both.evaluate(({ level, streamed }) => {
    level.dispose();
    const { transformNodes, meshes, materials } = streamed;
    return [...transformNodes, ...meshes, ...materials].map(({ name }) => name);
  });
  expect(left.filter((name) => name !== "default material")).toEqual([]);
  return seen;
}

test("groups of one name stay apart, each with its own extras and placements", async ({
  page,
  server,
  open,
}) => {
  const level = new LevelBuilder();
  const mesh = level.mesh();
  // Those with extras stay in the model that is always loaded, and the others do not.
  for (const [at, floor] of [undefined, 1, undefined, 2].entries()) {
    const room = level.node({ name: "room", extras: floor && { floor }, translation: [at, 0, 0] });
    for (const side of ["left", "right"]) {
      level.node({ name: `${side}${at}`, mesh }, level.node({ name: "corner" }, room));
    }
  }
  server.put(await splitFiles("whole.glb", level.glb()));
  await open();
  const [whole, streamed] = await lookAtBoth(page, (scene) =>
    scene.transformNodes
      .filter(({ name }: any) => name === "room" || name === "corner")
      .map((node: any) => {
        const meshes = node.getChildMeshes(false, (mesh: any) => mesh.geometry);
        const names = meshes.map(({ name }: any) => name).sort();
        return `${node.name} ${node.metadata?.gltf?.extras?.floor ?? "-"} ${names.join()}`;
      })
      .sort(),
  );
  expect(streamed).toEqual(whole);
  expect(whole).toHaveLength(12);
  expect(whole).toContain("room 2 left3,right3");
});

for (const isRightHanded of [false, true]) {
  test(`a group stands where it did, and turns about its own origin (right-handed: ${isRightHanded})`, async ({
    page,
    server,
    open,
  }) => {
    const level = new LevelBuilder();
    const mesh = level.mesh();
    const house = level.node({ name: "house", translation: [7, 0, 2], rotation: [0, 0.6, 0, 0.8] });
    const hinge = level.node({ name: "hinge", translation: [1, 0, 0], scale: [2, 2, 2] }, house);
    level.node({ name: "door", mesh, translation: [0, 0, 1] }, hinge);
    level.node({ name: "gone", mesh }, level.node({ name: "flat", scale: [0, 0, 0] }));
    server.put(await splitFiles("whole.glb", level.glb()));
    await open();
    const [whole, streamed] = await lookAtBoth(
      page,
      (scene) => {
        const matrixOf = (name: string) =>
          Array.from(
            scene.getNodeByName(name).computeWorldMatrix(true).m as number[],
            (value) => Math.round(value * 1000) / 1000 + 0,
          );
        const before = ["house", "hinge", "door", "gone"].map(matrixOf);
        scene.getNodeByName("hinge").rotate(B.Vector3.Up(), Math.PI);
        return [...before, matrixOf("door")];
      },
      isRightHanded,
    );
    expect(streamed).toEqual(whole);
    expect(whole[0].slice(12, 15)).toEqual([isRightHanded ? 7 : -7, 0, 2]);
  });
}

test("meshes share a material exactly if they did in the whole level", async ({
  page,
  server,
  open,
}) => {
  const level = new LevelBuilder(["stone", "stone", "tiles", "moss"]);
  const bare = (radius: number) => {
    const mesh = level.mesh([0], radius);
    delete level.json.meshes[mesh].primitives[0].material;
    return mesh;
  };
  const meshes = {
    // The two materials are equal in name and value, so a1 and b1 have one model.
    a1: level.mesh([0], 1),
    a2: level.mesh([0], 2),
    b1: level.mesh([1], 1),
    b2: level.mesh([1], 3),
    // These are equal meshes, and no other model has their material.
    c1: level.mesh([3], 1),
    c2: level.mesh([3], 1),
    d1: bare(1),
    d2: bare(2),
  };
  for (const [name, mesh] of Object.entries(meshes)) level.node({ name, mesh });
  server.put(await splitFiles("whole.glb", level.glb()));
  await open();
  const [whole, streamed] = await lookAtBoth(page, (scene) =>
    scene.materials
      .map((material: any) => scene.meshes.filter((mesh: any) => mesh.material === material))
      .map((users: any[]) =>
        users
          .flatMap(({ name }) => name || [])
          .map(String)
          .sort(),
      )
      .map(String)
      .sort(),
  );
  expect(streamed).toEqual(whole);
  expect(whole).toEqual(["a1,a2", "b1,b2", "c1,c2", "d1,d2"]);
});
