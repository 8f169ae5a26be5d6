import { expect, test } from "./harness/index.js";
import { distinctModels, Model } from "./harness/models.js";
import { TestServer } from "./harness/server.js";

const whole = new Model("good").glb();
const oneWarning = (cause: string) => [
  { code: "unsupported", message: expect.stringContaining(cause) },
];

test("loads whose extension awaits another model do not wait for each other", async ({
  page,
  server,
  open,
}) => {
  server.put({ ...distinctModels(8), "part.glb": new Model("part").glb() });
  await open();
  const count = await page.evaluate(async () => {
    attach();
    B.registerGLTFExtension("nesting", false, async ({ gltf }: any) => {
      if (gltf.nodes[0].name !== "part") await load("part.glb");
      return { name: "nesting", enabled: true };
    });
    await Promise.all([0, 1, 2, 3, 4, 5, 6, 7].map((index) => load(`${index}.glb`)));
    return scene.meshes.length;
  });
  expect(count).toBe(32);
});

test("a slow host does not hold up a fast one", async ({ page, server, open }) => {
  const slow = await new TestServer().start();
  slow.faults.set("/a.glb", () => {});
  server.put({ "a.glb": whole });
  await open();
  const name = await page.evaluate((origin) => {
    attach({ timeoutMs: 600_000 });
    for (let index = 0; index < 14; index++) load(`${origin}/a.glb?${index}`).catch(() => {});
    return use("a.glb");
  }, slow.origin);
  slow.close();
  expect(name).toBe("good");
});

test("the game's retry strategy sees the server's status, and its errors carry the request", async ({
  page,
  server,
  open,
}) => {
  const statuses = [429, 503];
  server.faults.set("/busy.glb", (response) =>
    response.writeHead(statuses.shift() ?? 200).end(whole),
  );
  await open();
  const outcome = await page.evaluate(async () => {
    attach();
    const asked: number[] = [];
    B.Tools.DefaultRetryStrategy = (_url: string, { status }: any) => (
      asked.push(status),
      status === 404 ? -1 : 1
    );
    const name = await use("busy.glb");
    const error = await load("gone.glb").catch((error: any) => error);
    return [name, asked, error.code, error.innerError.request.status, error.innerError.name];
  });
  expect(outcome).toEqual(["good", [429, 503, 404], "http", 404, "LoadFileError"]);
});

test("cookies go to another origin where the game asks for that", async ({
  page,
  context,
  server,
  open,
}) => {
  const cdn = await new TestServer().start();
  cdn.faults.set("/a.glb", (response, { headers }) => {
    const cors = {
      "access-control-allow-origin": server.origin,
      "access-control-allow-credentials": "true",
    };
    response.writeHead(headers.cookie === "player=7" ? 200 : 401, cors).end(whole);
  });
  await context.addCookies([{ name: "player", value: "7", url: cdn.origin }]);
  await open();
  const outcome = await page.evaluate(async (url) => {
    const send = Reflect.get(XMLHttpRequest.prototype, "send");
    XMLHttpRequest.prototype.send = function (body) {
      this.withCredentials = true;
      send.call(this, body);
    };
    attach();
    return [await use(url), await use(url), sources()];
  }, `${cdn.origin}/a.glb`);
  cdn.close();
  expect(outcome).toEqual(["good", "good", [1, 0, 1]]);
});

test("a page that was opened with a password is served, and stores no password", async ({
  page,
  server,
  open,
}) => {
  server.put(new Model("good").gltf("a"));
  await open({ origin: server.origin.replace("//", "//user:secret@") });
  const outcome = await page.evaluate(async () => {
    await attach({ policy: "learned" }).ready;
    return [await use("a.gltf"), cache.inspect().assets[0].id, cache.stats().policy.name, warnings];
  });
  expect(outcome).toEqual(["good", `${server.origin}/a.gltf`, "learned", []]);
});

for (const how of ["a subclass", "a patched prototype"]) {
  test(`a file that ${how} unscrambles is loaded by Babylon, with one warning`, async ({
    page,
    server,
    open,
  }) => {
    server.put({ "a.glb": whole.map((byte) => byte ^ 42), "plain.glb": whole });
    await open();
    const outcome = await page.evaluate(async (how) => {
      let Loader: any;
      B.SceneLoader.OnPluginActivatedObservable.addOnce(
        (loader: any) => (Loader = loader.constructor),
      );
      await use("plain.glb");
      const { loadFile } = Loader.prototype;
      const Scrambled = how === "a subclass" ? class extends Loader {} : Loader;
      Scrambled.prototype.loadFile = function (scene: any, url: string, ...rest: unknown[]) {
        void fetch(url).then(async (response) => {
          const bytes = new Uint8Array(await response.arrayBuffer()).map((byte) => byte ^ 42);
          loadFile.call(this, scene, bytes, ...rest);
        });
        return null;
      };
      B.RegisterSceneLoaderPlugin({
        name: "gltf",
        extensions: { ".glb": { isBinary: true } },
        createPlugin: () => new Scrambled(),
      });
      attach();
      return [await use("a.glb"), await use("a.glb"), warnings];
    }, how);
    expect(outcome).toEqual(["good", "good", oneWarning("not cached")]);
  });
}

test("files that are odd, but that stock loads, are loaded", async ({ page, server, open }) => {
  const overstated = new Model("good").gltf("over");
  const json = JSON.parse(overstated["over.gltf"] as string);
  json.buffers[0].byteLength += 4;
  const deep = new Model("good").gltf("deep");
  const nested = "[".repeat(20_000) + "]".repeat(20_000);
  const unused = new Model("good").edit((json) => {
    json.meshes.push({ primitives: [{ attributes: { POSITION: 99 } }] });
    json.accessors.push({ bufferView: 99 });
  });
  server.put({
    ...overstated,
    ...deep,
    "over.gltf": JSON.stringify(json),
    "deep.gltf": (deep["deep.gltf"] as string).replace('["quest"]', nested),
    "trailing.glb": Buffer.concat([whole, Buffer.alloc(7)]),
    "unused.glb": unused.glb(),
  });
  await open();
  const [stock, cached] = await page.evaluate(() =>
    versusStock({}, async ({ load }: any) => {
      const names = [];
      for (const url of ["over.gltf", "deep.gltf", "trailing.glb", "unused.glb"]) {
        for (const _ of [0, 1]) names.push((await load(url)).meshes[1].name);
      }
      return names;
    }),
  );
  expect([stock, cached]).toEqual([Array(8).fill("good"), Array(8).fill("good")]);
});

for (const [name, headers, missing] of [
  ["is missing", {}, true],
  ["is forbidden by the page's policy", { "content-security-policy": "worker-src 'none'" }, false],
] as const) {
  test(`where the worker ${name}, both tiers still work, with one warning`, async ({
    page,
    server,
    open,
  }) => {
    server.put({ "a.glb": new Model("a").rig().glb() });
    server.pageHeaders = headers;
    if (missing)
      server.faults.set("/runtime/worker.js", (response) => response.writeHead(404).end());
    for (const expected of [
      [1, 0, 1],
      [1, 1, 0],
    ]) {
      await open();
      const outcome = await page.evaluate(async () => {
        attach();
        await use("a.glb");
        const { animationGroups } = await load("a.glb");
        await cache.settled();
        return [animationGroups[1].targetedAnimations.length, sources(), warnings];
      });
      expect(outcome).toEqual([1, expected, oneWarning("main thread")]);
    }
  });
}

test("a worker that dies in mid-load hands its work to the page", async ({
  page,
  server,
  open,
}) => {
  server.put({ "a.glb": whole });
  await open();
  const outcome = await page.evaluate(async () => {
    const post = Reflect.get(Worker.prototype, "postMessage");
    Worker.prototype.postMessage = function (message: any, options: any) {
      if (message.command !== "inspect") return post.call(this, message, options);
      setTimeout(() => this.dispatchEvent(new ErrorEvent("error", { message: "out of memory" })));
    };
    attach();
    return [await use("a.glb"), await use("a.glb"), sources(), warnings];
  });
  expect(outcome).toEqual(["good", "good", [1, 0, 1], oneWarning("out of memory")]);
});

test("a material that Babylon builds with no registered extension is as in stock", async ({
  page,
  server,
  open,
}) => {
  const red = new Model("red").edit((json) => {
    json.extensionsUsed = ["KHR_materials_openpbr"];
    json.materials[0] = {
      doubleSided: true,
      pbrMetallicRoughness: { baseColorFactor: [1, 0, 0, 1], metallicFactor: 0 },
      extensions: { KHR_materials_openpbr: {} },
    };
  });
  server.put({ "red.glb": red.glb() });
  await open();
  const [stock, cached] = await page.evaluate(() =>
    versusStock({}, async (world: any) => {
      discard(await world.load("red.glb"));
      const { material } = (await world.load("red.glb")).meshes[1];
      return [material.getClassName(), material.baseColor.asArray()];
    }),
  );
  expect(stock).toEqual(["OpenPBRMaterial", [1, 0, 0]]);
  expect(cached).toEqual(stock);
});
