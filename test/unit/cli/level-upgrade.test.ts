import { createHash } from "node:crypto";
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Model, png } from "../../browser/harness/models.js";
import { RawLevel } from "../../support/raw-level.js";
import { split, testFolder } from "../../support/split-level.js";

test("a texture that a build has compressed in place is written again", async () => {
  const model = new Model("inn");
  const texture = `textures/${createHash("sha256").update(model.image).digest("hex").slice(0, 16)}.png`;
  const folder = testFolder({ "town.glb": model.glb(), [`out/${texture}`]: png([1, 2, 3]) });
  const { files } = await split(join(folder, "town.glb"), folder);
  expect(files[texture]).toEqual(model.image);
});

test("placements that a build has added are replaced, with a warning", async () => {
  const level = new RawLevel();
  level.place({ name: "inn", mesh: level.triangle("inn") });
  const { folder, out, files } = await split(level);
  const path = join(out, "placements.json");
  const edited = JSON.parse(readFileSync(path, "utf8"));
  edited.placements.push({ model: "wolf.glb", position: [1, 2, 3] });
  writeFileSync(path, JSON.stringify(edited));
  const again = await split(level, folder);
  expect(again.files).toEqual(files);
  expect(again.warnings).toEqual([expect.stringContaining("those edits are lost")]);
});

test("a game's own placements.json is refused, even with assets and a handedness", async () => {
  const level = new RawLevel();
  level.place({ name: "inn", mesh: level.triangle("inn") });
  const placements = [{ model: "wolf.glb", position: [1, 2, 3] }];
  const own = { handedness: "left", assets: [{ id: "wolf.glb", version: "1" }], placements };
  const folder = testFolder({ "out/placements.json": JSON.stringify(own) });
  await expect(split(level, folder)).rejects.toThrow(/not written by questcache level/);
});

test("models have the file names that released games, traces and atlases know them by", async () => {
  const level = new RawLevel();
  level.place({ name: "ground", mesh: level.triangle("Town", 1) });
  level.place({ mesh: level.triangle("", 2) });
  level.place({ name: "Well", mesh: level.triangle("", 3) });
  level.place({ mesh: level.triangle("", 4) });
  const folder = testFolder({ "town.glb": level.gltf() });
  const { placements } = await split(join(folder, "town.glb"), folder);
  const names = placements.map(({ model }: any) => model);
  expect(names).toEqual(["town-2.glb", "model.glb", "well.glb", "model-2.glb"]);
});

test("null in a transform counts as 0, with a warning", async () => {
  const level = new RawLevel();
  level.place({ name: "inn", mesh: level.triangle("inn"), translation: [-1, null, 3] });
  const { placed, warnings } = await split(level);
  expect(placed("inn").position).toEqual([1, 0, 3]);
  expect(warnings).toEqual(['The translation of "inn" holds null, which counts as 0.']);
});

test("a build that renames placements.json keeps its models' URLs, and never loses them", async () => {
  const levelOf = (name: string, size: number) => {
    const level = new RawLevel();
    level.place({ name, mesh: level.triangle(name, size) });
    return level;
  };
  const { folder, out, files } = await split(levelOf("inn", 1));
  renameSync(join(out, "placements.json"), join(out, "town.json"));
  for (let run = 0; run < 2; run++) {
    const again = await split(levelOf("inn", 1), folder);
    expect(again.files["placements.json"]).toEqual(files["placements.json"]);
    expect(again.files["inn-2.glb"]).toBeUndefined();
  }
  const other = await split(levelOf("inn", 2), folder);
  expect(other.placed("inn").model).toBe("inn-2.glb");
  expect(other.files["inn.glb"]).toEqual(files["inn.glb"]);
});
