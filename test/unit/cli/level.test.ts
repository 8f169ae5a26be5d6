import { existsSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeLevel } from "../../../src/build/level/write-level.js";
import { describeModel } from "../../../src/build/manifest/describe-model.js";
import { openGltf } from "../../../src/prepare/gltf-file.js";
import { Model } from "../../browser/harness/models.js";
import { buildLevel } from "../../support/level.js";
import { hasSharedData, sharedPath } from "../../support/shared-data.js";

const square = (size: number) => new Model("square", { size }).glb();

async function split(write: (path: string, folder: string) => unknown) {
  const folder = mkdtempSync(join(tmpdir(), "questcache-"));
  const [file, out] = [join(folder, "level.glb"), join(folder, "out")];
  await writeLevel(((await write(file, folder)) as string | undefined) ?? file, out);
  const jsonOf = (model: string): any =>
    openGltf(model, new Uint8Array(readFileSync(join(out, model))).buffer).json;
  return { folder, out, jsonOf, ...JSON.parse(readFileSync(join(out, "placements.json"), "utf8")) };
}

test("equal objects share a model and a texture, and keep their names and extras", async () => {
  const { out, assets, placements, jsonOf } = await split(async (path) =>
    (await buildLevel([square(1), square(1), square(2)], 2, 10)).write(path),
  );
  expect(readdirSync(join(out, "textures"))).toHaveLength(1);
  expect(assets.length).toBeLessThanOrEqual(3);
  expect(placements.map(({ name }: any) => name)).toEqual([
    "town",
    "thing 0",
    "thing 1",
    "pair",
    "pair",
  ]);
  expect(placements[1]).toMatchObject({ data: { number: 0 }, position: [10, 0, -10] });
  expect(placements[0].always).toBe(true);
  expect(jsonOf(placements[0].model)).toMatchObject({ nodes: [{ name: "sun" }] });
  for (const { id, ...facts } of assets) expect(facts).toEqual(await describeModel(join(out, id)));
});

test("what is animated stays whole, and a model extra places that file", async () => {
  const { out, placements, assets, jsonOf } = await split((path, folder) => {
    const level = new Model("dancer").rig().edit((json) => {
      const spawner = {
        name: "den",
        translation: [1, 2, 3],
        extras: { model: "wolf.glb", zone: "vale" },
      };
      json.scenes[0].nodes.push(json.nodes.push(spawner) - 1);
    });
    writeFileSync(path, level.glb());
    writeFileSync(join(folder, "wolf.glb"), square(1));
  });
  expect(jsonOf(placements[0].model)).toMatchObject({ skins: [{}], animations: [{}, {}] });
  expect(placements[1]).toMatchObject({ model: "wolf.glb", zone: "vale", position: [-1, 2, 3] });
  expect([existsSync(join(out, "wolf.glb")), assets[1].id]).toEqual([true, "wolf.glb"]);
});

test("names from a level stay text, and nothing is written outside the folder", async () => {
  const names = ["../../up", "/etc/x", "C:\\x", "<b>", "con", "Inn", "inn", "旅館"];
  const { folder, out, placements } = await split((path) => {
    const level = new Model("x").edit((json, model) => {
      json.nodes = names.map((name, mesh) => ({ name, mesh }));
      json.nodes.push({ extras: { model: "../level.glb" } });
      json.scenes[0].nodes = [...json.nodes.keys()];
      json.meshes = names.map((name, at) => ({ ...json.meshes[0], name, extras: { at } }));
      json.images = [
        { name: "../../image", bufferView: model.view(model.image), mimeType: "image/png" },
      ];
    });
    writeFileSync(path, level.glb());
  });
  expect(placements.slice(0, -1).map(({ name }: any) => name)).toEqual(names);
  expect(readdirSync(folder).sort()).toEqual(["level.glb", "out"]);
  expect(readdirSync(out).filter((name) => /^[a-z\d-]+\.glb$/.test(name))).toHaveLength(
    names.length,
  );
});

test("a file that is no level is refused by name", async () => {
  await expect(split((path) => writeFileSync(path, "hello, world!"))).rejects.toThrow(
    /level.glb is corrupt/,
  );
  await expect(split(() => {})).rejects.toThrow(/no file/);
});

test.skipIf(!hasSharedData).each([
  ["assets/gltf-samples/BoxDraco/BoxDraco.gltf", "KHR_draco_mesh_compression"],
  ["assets/creatures/wolf.glb", "EXT_meshopt_compression"],
  ["samples/textures/webp.glb", "EXT_texture_webp"],
  ["samples/blender/18_variants/18_variants.gltf", "KHR_materials_variants"],
])("with the real data folder, %s keeps its %s", async (path, extension) => {
  const { placements, jsonOf } = await split(() => sharedPath(path));
  expect(jsonOf(placements[0].model).extensionsUsed).toContain(extension);
});
