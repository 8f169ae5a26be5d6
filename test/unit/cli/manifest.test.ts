import { readFileSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { hasSharedData, NO_SHARED_DATA, sharedPath } from "../../support/shared-data.js";
import { questcache, scratch } from "./harness.js";

const file = scratch();
const out = file("manifest.json");

const gltf = (buffer?: string, image?: string) =>
  JSON.stringify({
    asset: { version: "2.0" },
    buffers: [{ uri: buffer, byteLength: 4 }],
    images: [{ uri: image }],
    textures: [{ source: 0 }],
  });

async function assetsOf(folder: string, ...args: string[]) {
  const { code, stderr } = await questcache("manifest", folder, "--out", out, ...args);
  expect(code, stderr).toBe(0);
  return JSON.parse(readFileSync(out, "utf8")).assets;
}

test("the format, and the version of given content, never change", async () => {
  file("fixed/wolf.gltf", gltf("wolf.bin"));
  file("fixed/wolf.bin", "1234");
  await assetsOf(file("fixed"));
  expect(readFileSync(out, "utf8")).toMatchInlineSnapshot(`
    "{
      "format": "questcache-manifest",
      "version": 1,
      "assets": [
        {
          "id": "wolf.gltf",
          "version": "e9bc2946f7b5db4a",
          "fileBytes": 117
        }
      ]
    }
    "
  `);
});

test("a model's version and size cover its files, and no other model's", async () => {
  const model = gltf("a.bin", "../shared%20art/fur.png");
  file("unit/models/a.gltf", model);
  file("unit/models/a.bin", "1234");
  file("unit/shared art/fur.png", "grey");
  file("unit/models/b.GLTF", gltf("data:application/octet-stream;base64,AAAAAA=="));
  const before = await assetsOf(file("unit"));
  file("unit/shared art/fur.png", "pink");
  const after = await assetsOf(file("unit"));
  expect(after[0]).toMatchObject({ id: "models/a.gltf", fileBytes: model.length + 8 });
  expect(after[0].version).not.toBe(before[0].version);
  expect(after[1]).toEqual({ ...before[1], id: "models/b.GLTF" });
});

test("ids are URLs under --base; hidden files and looping links are left out", async () => {
  file("names/50% #1.gltf", gltf());
  file("names/._junk.glb", "junk");
  symlinkSync(file("names"), file("names/loop"), "junction");
  const assets = await assetsOf(file("names"), "--base", "https://cdn.example/art");
  expect(assets.map(({ id }) => id)).toEqual(["https://cdn.example/art/50%25 %231.gltf"]);
});

test.skipIf(process.platform === "win32")("every id leads back to its file's name", async () => {
  const names = [" lead", "a\tb", "back\\slash", "line\nbreak", "trail ", "ui:icons/a:b", "é 日本"];
  for (const name of names) file(`odd/${name}`, "x");
  for (const base of ["", "art/"]) {
    const assets = await assetsOf(file("odd"), "--all", ...(base ? ["--base", base] : []));
    const urls = assets.map(({ id }) => decodeURIComponent(new URL(id, "http://game/").href));
    expect(urls).toEqual(names.map((name) => `http://game/${base}${name}`));
  }
});

test("an earlier manifest in the folder is replaced, even with a byte order mark", async () => {
  file("again/a.txt", "a");
  const inside = file("again/list.json", '\ufeff{\r\n  "format": "questcache-manifest" }');
  const { code, stderr } = await questcache("manifest", file("again"), "--all", "--out", inside);
  expect(code, stderr).toBe(0);
  expect(JSON.parse(readFileSync(inside, "utf8")).assets).toMatchObject([{ id: "a.txt" }]);
});

test("a model with a file on another server gets no version", async () => {
  file("remote/a.gltf", gltf("https://cdn.example/a.bin"));
  expect(await assetsOf(file("remote"))).toEqual([{ id: "a.gltf", fileBytes: expect.any(Number) }]);
});

test("every broken model is named, and the old manifest stays", async () => {
  file("broken/lfs.glb", "version https://git-lfs.github.com/spec/v1\n");
  file("broken/lonely.gltf", gltf("gone.bin"));
  file("broken/page.glb", "<!doctype html>");
  file("broken/short.gltf", gltf("short.bin"));
  file("broken/short.bin", "12");
  file("manifest.json", "old");
  const { code, stderr } = await questcache("manifest", file("broken"), "--out", out);
  expect(code).toBe(1);
  expect(stderr).toMatch(/lfs.glb is a Git LFS.*"gone.bin".*page.glb.*short.bin.*2 of 4 bytes/s);
  expect(readFileSync(out, "utf8")).toBe("old");
});

test.each([
  [file("none"), /must be a folder/],
  [file("bare/readme.txt", "").slice(0, -11), /holds no .glb or .gltf file/],
])("a folder that is missing or has no model is an error (%#)", async (folder, cause) => {
  const stderr = expect.stringMatching(cause);
  expect(await questcache("manifest", folder, "--out", out)).toMatchObject({ code: 1, stderr });
});

test("every real model gets a version", async ({ skip }) => {
  skip(!hasSharedData, NO_SHARED_DATA);
  const assets = await assetsOf(sharedPath("assets/kaykit"));
  expect(assets.filter(({ version }) => version)).toHaveLength(5 + 27 + 203 + 221);
});
