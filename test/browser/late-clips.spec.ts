import { expect, test } from "./harness/index.js";
import { MANIFEST, packRelease, richModel, type Release } from "./harness/release.js";

const URL = "assets/elf.glb";
let release: Release;
/** Answers the requests for clip bundles, which wait until then. */
let sendClips: () => void;
let askedForClips: string[];

test.beforeAll(async () => {
  release = await packRelease({ "elf.glb": await richModel("elf", 1) }, { lossless: true });
});

test.beforeEach(async ({ page, server, open }) => {
  server.put(release.files);
  askedForClips = [];
  const sending = new Promise<void>((resolve) => (sendClips = resolve));
  for (const path of release.later.filter((name) => name.endsWith(".bin"))) {
    server.faults.set(`/${path}`, async (response) => {
      askedForClips.push(path);
      await sending;
      response.end(release.files[path]);
    });
  }
  await open();
  await page.exposeFunction("sendClips", () => sendClips());
  await page.evaluate((manifest) => attach({ manifest }).ready, MANIFEST);
});

const WAYS = {
  "in a loop": "clip.start(true)",
  backwards: "clip.start(true, -2)",
  "with a weight": "clip.start(true).setWeightForAllAnimatables(1)",
  "paused at a frame": "clip.start(true).pause().goToFrame(700)",
  "to its end": "clip.start(false, 1, 0, 2)",
  "with loops that add up":
    "(clip.targetedAnimations[0].animation.loopMode = 0), clip.start(true, 9, 0, 20)",
  "with a loop that stays at its end":
    "(clip.targetedAnimations[0].animation.loopMode = 2), clip.start(true, 9, 0, 20)",
  "as a clone": "clip.clone('twin').start(true)",
};

for (const [way, start] of Object.entries(WAYS)) {
  test(`a clip that is started early ${way} holds its pose, and then is where stock's is`, async ({
    page,
  }) => {
    await page.evaluate(`void (window.start = (clip) => (${start}))`);
    const result = await page.evaluate(async (url) => {
      const stock = createWorld();
      const still = { animationStartMode: 0 };
      const copies = [
        await stock.load(url, still),
        await load(url, { pluginOptions: { gltf: still } }),
      ];
      const clips = copies.map(({ animationGroups }) => animationGroups.at(-1));
      const where = () =>
        clips.map((clip) => clip.targetedAnimations[0].target.position.asArray().join());
      const play = async (frames: number) => {
        for (let frame = 0; frame < frames; frame++) await Promise.all([draw(stock.scene), draw()]);
        return where();
      };
      const [, atRest] = where();
      for (const clip of clips) (window as any).start(clip);
      const early = await play(6);
      await Promise.all([(window as any).sendClips(), cache.complete(url)]);
      return { atRest, early, late: await play(2), warnings };
    }, URL);
    expect(result.early[0]).not.toBe(result.atRest);
    expect(result).toMatchObject({
      early: { 1: result.atRest },
      late: { 1: result.late[0] },
      warnings: [],
    });
  });
}

test("a clip that is started does not wait behind the one that comes in idle time", async ({
  page,
}) => {
  await page.evaluate(async (url) => Object.assign(window, { elf: await load(url) }) && 0, URL);
  await expect.poll(() => askedForClips).toHaveLength(1);
  await page.evaluate("void elf.animationGroups.at(-1).start()");
  await expect.poll(() => askedForClips).toHaveLength(2);
});

test("reading keys too early gives one warning that names `complete`", async ({ page }) => {
  const result = await page.evaluate(async (url) => {
    const { animationGroups } = await load(url);
    const counts = () =>
      animationGroups
        .slice(-2)
        .map((clip: any) => clip.targetedAnimations[0].animation.getKeys().length);
    const early = counts();
    await Promise.all([(window as any).sendClips(), cache.complete(url)]);
    return { early, late: counts(), warnings };
  }, URL);
  expect(result).toEqual({
    early: [2, 2],
    late: [3000, 3000],
    warnings: [{ code: "invalid-argument", message: expect.stringContaining("cache.complete") }],
  });
});
