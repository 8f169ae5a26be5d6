import { NodeIO } from "@gltf-transform/core";
import { mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { folderArt } from "../../../demo-scene/art/folder-art.js";
import { ensureArt, generateModel, versionOf } from "../../../demo-scene/art/generate.js";

const art = await ensureArt();
const entries = Object.values(art.catalog);
const bytesOf = (file: string) => readFile(join(art.folder, file));

test("there are over 150 distinct textured models, from about 20 kB to about 1 MB", async () => {
  const looks = new Set<string>();
  let animated = 0;
  for (const { file, fileBytes } of entries) {
    const root = (await new NodeIO().readBinary(await bytesOf(file))).getRoot();
    const image = root.listMaterials()[0].getBaseColorTexture()!.getImage()!;
    const used = root.listAccessors().filter((accessor) => accessor.listParents().length > 1);
    looks.add(versionOf(image, new Uint8Array(used[0].getArray()!.slice().buffer)));
    if (root.listSkins().length > 0 && root.listAnimations().length > 0) animated++;
    // No padding: beside its JSON, a file holds only data that the model uses.
    const json = (await bytesOf(file)).readUInt32LE(12);
    const data = used.reduce((sum, accessor) => sum + accessor.getByteLength(), image.length);
    expect(fileBytes - json - data).toBeLessThan(64);
  }
  const sizes = entries.map(({ fileBytes }) => fileBytes);
  expect(looks.size).toBeGreaterThanOrEqual(150);
  expect(animated).toBeGreaterThan(40);
  expect(Math.min(...sizes)).toBeGreaterThan(15_000);
  expect(Math.max(...sizes) / 1e6).toBeCloseTo(1, 0);
});

test("the generator gives the same bytes every time", async () => {
  const { bytes } = await generateModel("creature", "wolf");
  expect(versionOf(bytes)).toBe(versionOf(await bytesOf("wolf.glb")));
});

async function folderWith(...files: string[]) {
  const folder = await mkdtemp(join(tmpdir(), "questcache-art-"));
  onTestFinished(() => rm(folder, { recursive: true }));
  for (const file of files) {
    await mkdir(dirname(join(folder, file)), { recursive: true });
    await writeFile(join(folder, file), "model");
  }
  return folder;
}

test("art from a folder is cast by name, then by kind", async () => {
  const folder = await folderWith("misc/Wolf.glb", "creatures/rat #1.glb", "trees/oak.gltf");
  const { catalog } = await folderArt(folder, art);
  expect(catalog.wolf.file).toBe("misc/Wolf.glb");
  expect(catalog.boar.file).toBe("creatures/rat%20%231.glb");
  expect(catalog.pines.file).toBe("trees/oak.gltf");
  expect(Object.keys(catalog)).toEqual(Object.keys(art.catalog));
});

test("an art folder that is missing or holds no model is named in the error", async () => {
  const folder = await folderWith("notes.txt");
  await expect(folderArt(folder, art)).rejects.toThrow(`${folder} holds no .glb or .gltf file`);
  await expect(folderArt(join(folder, "gone"), art)).rejects.toThrow("gone cannot be read");
});
