import { Model } from "./harness/models.js";
import { TestServer } from "./harness/server.js";
import { expect, test } from "./harness/streaming.js";

const townOf = (model: string) => JSON.stringify([{ model, position: [0, 0, 0] }]);

test.beforeEach(async ({ server, open }) => {
  server.put({ "inn.glb": new Model("inn").glb(), "town.json": townOf("inn.glb") });
  await open();
});

test("placements load from a URL with a fragment, and past hooks that suit only models", async ({
  page,
  server,
}) => {
  const other = await new TestServer().start();
  other.put(
    { "town.json": townOf(`${server.origin}/inn.glb`) },
    { "access-control-allow-origin": "*" },
  );
  const counts = await page
    .evaluate(async (elsewhere) => {
      attach();
      const count = async (url: string) => {
        const level = modules.streaming.stream(cache, url);
        await level.ready;
        return level.spawned.length;
      };
      const withFragment = await count("town.json#start");
      B.Tools.PreprocessUrl = (url: string) => url.replace("/town", "/cdn/town");
      const rewritten = await count("town.json");
      B.Tools.PreprocessUrl = (url: string) => url;
      B.WebRequest.CustomRequestHeaders["x-token"] = "1";
      return [withFragment, rewritten, await count(`${elsewhere}/town.json`)];
    }, other.origin)
    .finally(() => other.close());
  expect(counts).toEqual([1, 1, 1]);
});

test("a game's own file with assets and a handedness keeps its models' names", async ({ page }) => {
  const found = await page.evaluate(async () => {
    const level = modules.streaming.stream(attach(), {
      version: 1,
      handedness: "left",
      assets: [{ id: "inn.glb", version: "1" }],
      placements: [{ model: "inn.glb", name: "The Boar", position: [1, 0, 0] }],
    });
    await level.ready;
    const [{ root, meshes }] = level.spawned;
    return [meshes[0].name, scene.getMeshByName("The Boar") === root];
  });
  expect(found).toEqual(["inn", true]);
});
