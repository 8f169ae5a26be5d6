import type { ServerResponse } from "node:http";
import { expect, test } from "./harness/index.js";
import { Model } from "./harness/models.js";
import { readStore } from "./harness/store.js";

function edited(name: string, edit: (json: any) => unknown) {
  const files = new Model(name).gltf(name);
  const json = JSON.parse(files[`${name}.gltf`] as string);
  edit(json);
  return { ...files, [`${name}.gltf`]: JSON.stringify(json) };
}

test("the image that the loader uses is the one that is stored", async ({ page, server, open }) => {
  server.put(
    edited("a", (json) => {
      json.extensionsUsed = ["MSFT_texture_dds"];
      json.textures[0].extensions = {
        MSFT_texture_dds: { source: json.images.push({ uri: "a.dds" }) - 1 },
      };
    }),
  );
  await open();
  await page.evaluate(() =>
    attach()
      .prefetch("a.gltf", { tier: "disk" })
      .then(() => cache.settled()),
  );
  expect(server.take()).toEqual(["200 /a.bin", "200 /a.gltf", "200 /a.png"]);
  server.down = true;
  await open();
  expect(await page.evaluate(() => (attach(), use("a.gltf")))).toBe("a");
});

test("no image is requested that the load does not use, and one that is used later joins the asset", async ({
  page,
  server,
  open,
}) => {
  const unused = Array.from({ length: 100_000 }, (_, index) => index + 1);
  server.put(
    edited("a", (json) => {
      json.images = [...json.images, ...unused.map((index) => ({ uri: `${index}.png` }))];
      json.textures = [...json.textures, ...unused.map((source) => ({ source }))];
    }),
  );
  await open();
  await page.evaluate(
    () => (attach(), use("a.gltf", { pluginOptions: { gltf: { skipMaterials: true } } })),
  );
  expect(server.take()).toEqual(["200 /a.bin", "200 /a.gltf"]);
  await page.evaluate(() => use("a.gltf").then(() => cache.settled()));
  expect(server.take()).toEqual(["200 /a.png"]);
  server.down = true;
  await open();
  expect(await page.evaluate(() => (attach(), use("a.gltf")))).toBe("a");
});

test("sounds, light profiles and an extension's own files are stored", async ({
  page,
  server,
  open,
}) => {
  server.put({ "bell.mp3": "ding", "lamp.ies": "IESNA", "notes.txt": "hello" });
  server.put(
    edited("a", (json) => {
      json.extensionsUsed = ["MSFT_audio_emitter", "EXT_lights_ies"];
      json.extensions = {
        MSFT_audio_emitter: { clips: [{ uri: "bell.mp3" }], emitters: [] },
        EXT_lights_ies: { lights: [{ uri: "lamp.ies" }] },
      };
    }),
  );
  const play = () =>
    page.evaluate(async () => {
      let text = "";
      B.registerGLTFExtension("notes", false, (loader: any) => ({
        name: "notes",
        enabled: true,
        onReady: async () =>
          (text = new TextDecoder().decode(await loader.loadUriAsync("", {}, "notes.txt"))),
      }));
      attach();
      await use("a.gltf");
      await cache.settled();
      return text;
    });
  await open();
  expect(await play()).toBe("hello");
  const { files } = (await readStore(page))[`asset:${server.origin}/a.gltf`];
  expect(files.map(({ uri }: any) => uri).sort()).toEqual([
    "",
    "a.bin",
    "a.png",
    "bell.mp3",
    "lamp.ies",
    "notes.txt",
  ]);
  server.down = true;
  await open();
  expect(await play()).toBe("hello");
});

/** Sends a start and then filler for as long as anyone reads, up to a cap. Counts what it has sent. */
function endless(start: string, cap: number, headers: object = {}) {
  const filler = Buffer.alloc(1 << 16, 32);
  const sent = { bytes: 0 };
  const handler = (response: ServerResponse) => {
    const pump = () => {
      while (!response.destroyed && sent.bytes < cap) {
        sent.bytes += filler.length;
        if (!response.write(filler)) return;
      }
      response.destroy();
    };
    response.writeHead(200, { "cache-control": "no-store", ...headers }).write(start);
    response.on("drain", pump);
    pump();
  };
  return { sent, handler };
}

const LIMITS: Record<
  string,
  [start: string, length: number | undefined, code: string, mostBytes: number]
> = {
  "an endless body that is not glTF": ["<video>", undefined, "corrupt", 120e6],
  "a file that says it is over the limit": ["glTF", 2e9, "too-large", 30e6],
  "an endless body that starts as glTF": ["{", undefined, "too-large", 380e6],
};
for (const [name, [start, length, code, mostBytes]] of Object.entries(LIMITS)) {
  test(`a prefetch of ${name} is refused`, async ({ page, server, open }) => {
    test.setTimeout(60_000);
    const { sent, handler } = endless(start, mostBytes, length ? { "content-length": length } : {});
    server.faults.set("/a.glb", handler);
    await open();
    expect(await page.evaluate(() => failure(attach().prefetch("a.glb")))).toMatchObject({ code });
    expect(sent.bytes).toBeLessThan(mostBytes);
  });
}

test("a model with too many files is refused before any is requested", async ({
  page,
  server,
  open,
}) => {
  const files = edited("a", (json) => {
    const [primitive] = json.meshes[0].primitives;
    for (let index = 1; index <= 2000; index++) {
      json.images.push({ uri: `a.png?${index}` });
      json.textures.push({ source: index });
      json.materials.push({ emissiveTexture: { index } });
      json.meshes[0].primitives.push({ ...primitive, material: index });
    }
  });
  server.put(files);
  await open();
  const error = await page.evaluate(() => failure(attach().prefetch("a.gltf")));
  expect(error).toMatchObject({
    code: "too-large",
    message: expect.stringContaining("2002 files"),
  });
  expect(server.take()).toEqual(["200 /a.gltf"]);
});

test("an oversized atlas is refused, and the policy runs without it", async ({
  page,
  server,
  open,
}) => {
  test.setTimeout(60_000);
  const { sent, handler } = endless("{", 100e6);
  server.faults.set("/models/atlas.json", handler);
  await open();
  const outcome = await page.evaluate(async () => {
    await attach({ policy: "learned", model: "models" }).ready;
    return [cache.stats().policy.name, warnings];
  });
  expect(outcome).toEqual([
    "learned",
    [{ code: "model", message: expect.stringContaining("limit of 32 MB") }],
  ]);
  expect(sent.bytes).toBeLessThan(100e6);
});
