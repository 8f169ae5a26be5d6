import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bytesOf } from "../../../src/build/pack/pack.js";
import { manifestVersionOf } from "../../../src/prepare/manifest-version.js";
import { UNCOPYABLE } from "../../browser/harness/extension-models.js";
import { Model } from "../../browser/harness/models.js";
import { character, painting, range, writeFiles } from "../../support/packing.js";
import { questcache } from "../cli/harness.js";
import { projects, readPacked } from "./harness.js";

const project = projects();
const image = await painting(256);
const hero = character("hero", range(0, 4), image).glb();

/** Each file with the time of its last change. */
const listing = (folder: string) =>
  (readdirSync(folder, { recursive: true }) as string[])
    .filter((name) => statSync(join(folder, name)).isFile())
    .sort()
    .map((name) => `${name} ${statSync(join(folder, name)).mtimeMs}`);

test("the command lists every file under the game's URL, and ends with what it saved", async () => {
  const files = { "hero.glb": hero, "sounds/#1.ogg": "woof", "empty.txt": "", ".hidden": "" };
  const { folder, out } = project({ ...files, ...character("b", [1]).gltf("b") });
  const before = listing(folder);
  const { code, stdout } = await questcache("pack", folder, "--base", "assets", "--out", out);
  expect([code, listing(folder)]).toEqual([0, before]);
  expect(stdout).toMatch(/assets\/hero.glb +\d+ kB +[\d.]+ kB +[\d.]+ kB +9\d%/);
  const { parts, assets } = JSON.parse(readFileSync(join(out, "manifest.json"), "utf8"));
  expect(parts).toBe(1);
  expect(assets.map(({ id, kind }: any) => [id.replace("assets/", ""), kind])).toEqual([
    ["b.bin", "file"],
    ["b.gltf", undefined],
    ["b.png", "file"],
    ["empty.txt", "file"],
    ["hero.glb", undefined],
    ["sounds/%231.ogg", "file"],
  ]);
  expect(assets[5].version).toBe(await manifestVersionOf([Buffer.from("woof")]));
  expect(assets[4]).toEqual({
    id: "assets/hero.glb",
    version: await manifestVersionOf([hero]),
    fileBytes: hero.length,
    first: [[expect.stringMatching(/^parts\/[\da-f]{16}\./), expect.any(Number)]],
    restBytes: expect.any(Number),
  });

  const listed = join(folder, "manifest.json");
  for (const _ of ["first", "again"]) {
    await questcache("manifest", folder, "--all", "--base", "assets", "--out", listed);
    const unpacked = assets.map(({ first: _first, restBytes: _rest, ...entry }: any) => entry);
    expect(JSON.parse(readFileSync(listed, "utf8")).assets).toEqual(unpacked);
  }
  expect((await questcache("manifest", folder, "--all", "--out", join(folder, "b.png"))).code).toBe(
    1,
  );
  expect((await questcache("pack", folder, "--out", out, "--max-texture", "big")).code).toBe(2);
});

test("equal images and clips are stored once, and no model downloads another's", async () => {
  const models = { "a.glb": [0, 1, 2, 3], "b.glb": [3, 2, 4, 5], "c.glb": [6, 2, 0, 5] };
  const files = Object.entries(models).map(([id, seeds]) => [
    id,
    character(id, seeds, image).glb(),
  ]);
  const { out, pack } = project(Object.fromEntries(files));
  const result = await pack();
  const places = new Map<string, string>();
  for (const { parts } of result.models) {
    expect(parts!.first.slice(1)).toEqual([result.models[0].parts!.first[1]]);
    const { model } = await readPacked(out, parts!.first);
    for (const { part, clips } of model.bundles!) {
      expect(clips.map(([, place]) => place).sort((a, b) => a - b)).toEqual(range(0, clips.length));
      for (const [clip, place] of clips.filter(([clip]) => /move/.test(model.clips[clip].name))) {
        places.set(`${part.name} ${place}`, model.clips[clip].name);
      }
    }
  }
  expect([...places.values()].sort()).toEqual(range(0, 7).map((seed) => `move ${seed}`));
  expect(bytesOf(result.parts)).toBeLessThan(
    0.7 * bytesOf(result.models.flatMap((m) => m.parts!.rest)),
  );
});

test("a second run redoes only what changed, and removes only its own old parts", async () => {
  const other = (seed: number) => ({
    "other.glb": character("other", range(seed, seed + 4)).glb(),
  });
  const { folder, out, pack } = project({ "hero.glb": hero, ...other(10) });
  const mine = { "notes.txt": "mine", "parts/0123456789abcdef.part.bin": "mine too" };
  writeFiles(out, mine);
  const first = await pack();
  const before = listing(out);
  expect([(await pack()).encodedCount, listing(out)]).toEqual([0, before]);

  writeFiles(folder, other(20));
  const second = await pack();
  expect([second.encodedCount, second.models[0]]).toEqual([1, first.models[0]]);
  expect(listing(out).map((line) => line.split(" ")[0])).toEqual(
    ["manifest.json", ...Object.keys(mine), ...second.parts.map(({ name }) => name)].sort(),
  );
  expect((await pack({ lossless: true })).encodedCount).toBe(2);
});

test("damaged output and a damaged or lost work cache are mended, with the same bytes", async () => {
  const { out, cacheFolder, pack } = project({ "hero.glb": hero });
  const { parts, assets } = await pack();
  const contents = () => parts.map(({ name }) => readFileSync(join(out, name), "hex"));
  const before = contents();
  for (const ending of [".bin", ".json", ".webp"]) {
    const files = readdirSync(cacheFolder, { recursive: true }) as string[];
    for (const name of files.filter((file) => file.endsWith(ending))) {
      writeFileSync(join(cacheFolder, name), "{}");
    }
    writeFileSync(join(out, parts[0].name), "cut");
    rmSync(join(out, parts[1].name));
    expect([(await pack()).assets, contents()]).toEqual([assets, before]);
  }
});

test("bad input is named, and the earlier output stays whole", async () => {
  const { folder, out, pack } = project({ "hero.glb": hero });
  await pack();
  const before = listing(out);
  const { "lost.gltf": lost } = new Model("lost").gltf("lost");
  const good = character("good", [9]).glb();
  writeFiles(folder, { "cut.glb": hero.subarray(0, 900), "lost.gltf": lost, "hero.glb": good });
  await expect(pack()).rejects.toThrow(/cut.glb is corrupt[^]*lost.gltf needs "lost.bin"/);
  expect(listing(out)).toEqual(before);
});

test("a model that it cannot improve or understand is listed unchanged, with the reason", async () => {
  const edited = (change: (json: any) => unknown) => new Model("x").edit(change).glb();
  const { pack, warnings } = project({
    "accessor.glb": edited((json) => (json.accessors[0].count = 999)),
    "image.glb": Object.assign(new Model("x"), { image: image.subarray(0, 20_000) }).glb(),
    "ktx2.glb": edited((json) => (json.extensionsUsed = ["KHR_texture_basisu"])),
    "lod.glb": UNCOPYABLE.lod.glb(),
    "remote.glb": edited((json) => (json.images = [{ uri: "/textures/a.png" }])),
    "tiny.gltf": '{"asset":{"version":"2.0"}}',
  });
  const { models, assets, parts } = await pack();
  expect(models.map(({ reason }) => reason)).toEqual([
    "an accessor does not fit its buffer view",
    expect.stringMatching(/^image 0 cannot be read/),
    "it uses KHR_texture_basisu",
    "it uses MSFT_lod",
    "it uses an absolute URL",
    "its first part would be hardly any smaller",
  ]);
  expect([parts, assets.filter(({ first }) => first), warnings.length]).toEqual([[], [], 3]);
});

test("the output may lie inside the folder, but never replaces somebody else's file", async () => {
  const { folder, out, pack } = project({ "hero.glb": hero });
  for (const _ of ["first", "again"]) {
    const { assets } = await pack({ out: join(folder, "packed") });
    expect(assets.map(({ id }) => id)).toEqual(["hero.glb"]);
  }
  await expect(pack({ out: folder })).rejects.toThrow("it is the folder of the originals");
  writeFiles(out, { "manifest.json": '{ "name": "My web app" }' });
  await expect(pack()).rejects.toThrow("was not written by `questcache pack`");
  expect(existsSync(join(out, "parts"))).toBe(false);
});

test("packing another folder into the same output warns that the first is no longer packed", async () => {
  const { folder, out } = project({ "assets/hero.glb": hero, "levels/town.json": "{}" });
  const warningOf = async (name: string) =>
    (await questcache("pack", join(folder, name), "--base", name, "--out", out)).stderr;
  expect(await warningOf("assets")).not.toContain("no longer packed");
  expect(await warningOf("assets")).not.toContain("no longer packed");
  expect(await warningOf("levels")).toContain("no longer packed");
});
