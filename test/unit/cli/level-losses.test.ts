import { Document, NodeIO } from "@gltf-transform/core";
import { ALL_EXTENSIONS, KHRDracoMeshCompression } from "@gltf-transform/extensions";
import draco from "draco3dgltf";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { openGltf } from "../../../src/prepare/gltf-file.js";
import { checkFile } from "../../../src/streaming/placements.js";
import { Model } from "../../browser/harness/models.js";
import { RawLevel } from "../../support/raw-level.js";
import { hasSharedData, NO_SHARED_DATA, sharedPath } from "../../support/shared-data.js";
import { readFiles, split, testFolder, writeFiles } from "../../support/split-level.js";

const input = (name: string) => join(import.meta.dirname, "inputs", `${name}.gltf`);

function levelOf(...names: string[]) {
  const level = new RawLevel();
  for (const [at, name] of names.entries()) {
    level.place({ name, mesh: level.triangle(name, at + 1) });
  }
  return level;
}

describe("the output folder", () => {
  test.each(["wolf.glb", "Wolf.GLB"])("the game's own %s stays, run after run", async (name) => {
    const own = new Model("own").glb();
    const folder = testFolder({ [`out/${name}`]: own, "out/textures/own.png": "mine" });
    for (let run = 0; run < 2; run++) {
      const { files, placed } = await split(levelOf("Wolf"), folder);
      expect(placed("Wolf").model).toBe("wolf-2.glb");
      expect([files[name], String(files["textures/own.png"])]).toEqual([own, "mine"]);
    }
  });

  test("a second run changes nothing, and a third removes only the models that went", async () => {
    const folder = testFolder({ "out/notes.txt": "mine" });
    const { files } = await split(levelOf("inn", "well"), folder);
    expect((await split(levelOf("inn", "well"), folder)).files).toEqual(files);
    const later = await split(levelOf("inn"), folder);
    expect(Object.keys(later.files)).toEqual(["inn.glb", "notes.txt", "placements.json"]);
  });

  test("a model that the game has put in place of the command's is not replaced", async () => {
    const { folder, out } = await split(levelOf("inn"));
    const own = new Model("own").glb();
    writeFileSync(join(out, "inn.glb"), own);
    const { files, placed } = await split(levelOf("inn"), folder);
    expect([files["inn.glb"], placed("inn").model]).toEqual([own, "inn-2.glb"]);
  });

  test("someone else's placements.json is refused, and a bad level leaves the output whole", async () => {
    const { folder, out, files } = await split(levelOf("inn"));
    const broken = levelOf("inn", "well");
    broken.json.nodes[1].translation = [0, "up", 0];
    await expect(split(broken, folder)).rejects.toThrow(/"well" has a transform/);
    expect(readFiles(out)).toEqual(files);

    rmSync(out, { recursive: true });
    writeFiles(out, { "placements.json": '[{"model":"a.glb","position":[0,0,0]}]' });
    await expect(split(levelOf("inn"), folder)).rejects.toThrow(/not written by questcache level/);
    expect(Object.keys(readFiles(out))).toEqual(["placements.json"]);
  });
});

describe("values", () => {
  test("equal materials keep their names", async () => {
    const { modelOf } = await split(input("named-materials"));
    const names = ["Water", "Lava", "Ice"];
    expect(names.map((name) => modelOf(`${name}Pool`).materials[0].name)).toEqual(names);
  });

  test.each([0, 1, 2, 3])("a matrix with %i flat axes gives a valid placement", async (flat) => {
    const level = levelOf("inn", "decal");
    const [x, y, z] = [0, 1, 2].map((axis) => (axis < flat ? 0 : 2));
    level.json.nodes[1].matrix = [0, 0, -x, 0, 0, y, 0, 0, z, 0, 0, 0, 1, 2, 3, 1];
    const { placements, placed } = await split(level);
    expect(checkFile(placements, expect.unreachable).placements).toHaveLength(2);
    expect(placed("decal").position).toEqual([-1, 2, 3]);
    expect(placed("decal").scale.map(Math.abs)).toEqual([x, y, z]);
  });

  test("images at addresses of their own stay there", async () => {
    const uris = ["/textures/a.png", "https://cdn.example/b.png", "//cdn.example/c.png"];
    const level = new RawLevel();
    for (const uri of uris) {
      const index = level.add("textures", { source: level.add("images", { uri }) });
      const material = level.add("materials", { emissiveTexture: { index } });
      level.place({ name: uri, mesh: level.triangle("sign", 1, { material }) });
    }
    const { modelOf, files } = await split(level);
    expect(uris.map((uri) => modelOf(uri).images)).toEqual(uris.map((uri) => [{ uri }]));
    expect(Object.keys(files).filter((name) => name.startsWith("textures"))).toEqual([]);
  });

  test("2 km of Draco terrain keeps every vertex", async () => {
    const io = new NodeIO().registerExtensions(ALL_EXTENSIONS).registerDependencies({
      "draco3d.decoder": await draco.createDecoderModule(),
      "draco3d.encoder": await draco.createEncoderModule(),
    });
    const document = new Document();
    const buffer = document.createBuffer();
    const accessor = (type: "VEC3" | "SCALAR", array: any) =>
      document.createAccessor().setType(type).setArray(array).setBuffer(buffer);
    const points = Float32Array.from({ length: 900 }, (_, at) => 1000 * Math.sin(at * at));
    const primitive = document
      .createPrimitive()
      .setAttribute("POSITION", accessor("VEC3", points))
      .setIndices(accessor("SCALAR", Uint16Array.from(Array(300).keys())));
    const mesh = document.createMesh().addPrimitive(primitive);
    document.createScene().addChild(document.createNode("terrain").setMesh(mesh));
    document
      .createExtension(KHRDracoMeshCompression)
      .setRequired(true)
      .setEncoderOptions({ quantizationBits: { POSITION: 20 } });
    const file = join(testFolder(), "terrain.glb");
    await io.write(file, document);

    const { out, placed } = await split(file);
    const verticesOf = async (path: string) => {
      const [{ 0: first }] = (await io.read(path))
        .getRoot()
        .listMeshes()
        .map((one) => one.listPrimitives());
      return first.getAttribute("POSITION")!.getArray();
    };
    expect(await verticesOf(join(out, placed("terrain").model))).toEqual(await verticesOf(file));
  });

  test("100 tiles that index one accessor take about the source's bytes", async () => {
    const level = new RawLevel().terrain(10);
    const { bytes, placements } = await split(level);
    expect(placements).toHaveLength(100);
    expect(bytes).toBeLessThan(1.2 * level.dataBytes);
  });

  test("2,000 materials of one colour stay 2,000, and each model has only its own", async () => {
    const level = new RawLevel();
    for (let at = 0; at < 2000; at++) {
      const material = level.add("materials", { name: `paint ${at}` });
      level.place({ name: `wall ${at}`, mesh: level.triangle("wall", 1, { material }) });
    }
    const { assets, modelOf } = await split(level);
    expect(assets).toHaveLength(2000);
    expect(modelOf("wall 1999").materials).toEqual([{ name: "paint 1999" }]);
  });
});

describe("extensions", () => {
  test("levels of detail go with their node", async () => {
    const { modelOf, warnings } = await split(input("detail-levels"));
    const { nodes, meshes, extensionsUsed } = modelOf("tower");
    const lower = nodes[nodes[0].extensions.MSFT_lod.ids[0]];
    expect([meshes[lower.mesh].name, extensionsUsed, warnings]).toEqual([
      "coarse",
      ["MSFT_lod"],
      [],
    ]);
  });

  test("an animation pointer still points at its material", async () => {
    const level = levelOf("inn").use("KHR_animation_pointer");
    level.add("materials", { name: "unanimated" });
    level.json.meshes[0].primitives[0].material = 0;
    const material = level.add("materials", { name: "lava" });
    level.place({ name: "pool", mesh: level.triangle("pool", 5, { material }) });
    const pointer = `/materials/${material}/alphaCutoff`;
    const input = level.accessor(Float32Array.of(0, 1), 1, { min: [0], max: [1] });
    const target = { path: "pointer", extensions: { KHR_animation_pointer: { pointer } } };
    level.add("animations", {
      samplers: [{ input, output: input }],
      channels: [{ sampler: 0, target }],
    });
    const { always, placed } = await split(level);
    const moved = always.animations[0].channels[0].target.extensions.KHR_animation_pointer.pointer;
    expect(always.materials[moved.split("/")[2]].name).toBe("lava");
    expect(always.nodes.map(({ name }: any) => name)).toEqual(["pool"]);
    expect(placed("inn")).toBeDefined();
  });

  test("an unknown extension is carried through, and a field that may be an index is named", async () => {
    const level = levelOf("inn", "door").use("ACME_sound");
    level.json.nodes[0].extensions = { ACME_sound: { clip: "creak", volume: 0.5 } };
    level.json.materials = [{ name: "oak", extensions: { ACME_sound: { surface: 1 } } }];
    level.json.meshes[1].primitives[0].material = 0;
    const { modelOf, warnings } = await split(level);
    expect(modelOf("inn").nodes[0].extensions).toEqual(level.json.nodes[0].extensions);
    expect(modelOf("door").materials).toEqual(level.json.materials);
    expect(warnings).toEqual([expect.stringMatching(/ACME_sound.*"surface"/)]);
  });

  test("other scenes, and what no scene uses, are named", async () => {
    const level = levelOf("inn");
    level.add("scenes", { name: "night", nodes: [] });
    level.add("materials", { name: "spare" });
    expect((await split(level)).warnings.join("\n")).toMatch(/"night"[^]*"spare"/);
  });

  test.for(["hubs-game-scene", "unity-city", "sketchbook-world"])(
    "every node of %s keeps its extensions and extras",
    async (name, { skip }) => {
      skip(!hasSharedData, NO_SHARED_DATA);
      const file = sharedPath("samples/levels", `${name}.glb`);
      const { json } = openGltf(file, new Uint8Array(readFileSync(file)).buffer) as any;
      const { placements, open } = await split(file);
      const kept = placements.flatMap(({ model, data }: any) => {
        const [top, ...below] = open(model).json.nodes ?? [];
        return [{ ...top, extras: data ?? top?.extras }, ...below];
      });
      const tally = (nodes: any[]) => {
        const counts: Record<string, number> = {};
        for (const { extensions = {}, extras = {} } of nodes) {
          for (const key of [...Object.keys(extensions), ...Object.keys(extras)]) {
            counts[key] = (counts[key] ?? 0) + 1;
          }
        }
        return counts;
      };
      expect(Object.keys(tally(json.nodes)).length).toBeGreaterThan(0);
      expect(tally(kept)).toEqual(tally(json.nodes));
    },
  );
});
