import { expect as baseExpect, type Page } from "@playwright/test";
import { cpSync, writeFileSync } from "node:fs";
import {
  bytesIn,
  editWorld,
  EMPTY_ATLAS,
  raceFromLab,
  smallWorld,
  startPlaying,
  test,
} from "./demo-page.js";

const expect = baseExpect.configure({ timeout: 60_000 });
test.use({ viewport: { width: 640, height: 400 } });

const step = (page: Page) => page.locator("#steps .current");

/** Where the thing with this name stands on the screen, just under its label. */
async function spotOf(page: Page, name: string): Promise<[number, number]> {
  const { x, y, width, height } = (await page.locator("#labels").getByText(name).boundingBox())!;
  return [x + width / 2, y + height + 12];
}

test("the demo starts, the learned policy takes over and the bot plays", async ({
  page,
  demoUrl,
  problems,
}) => {
  const origins = new Set<string>();
  page.on("request", (request) => origins.add(new URL(request.url()).origin));
  await startPlaying(page, demoUrl);
  await expect(step(page)).toHaveText("Talk to Elder Maren");
  await page.getByRole("button", { name: "Bot" }).click();
  await expect(page.locator("#area")).toHaveText("Whisperwood");
  await page.locator("summary").click();
  await expect(page.locator("aside")).toContainText("Policy: learned, on the built-in evaluator");
  expect([...origins]).toEqual([new URL(demoUrl).origin]);
  expect(problems).toEqual([]);
});

test("a quest and its branch can be played by keyboard @long", async ({
  page,
  demoUrl,
  problems,
}) => {
  await editWorld(page, smallWorld);
  await startPlaying(page, demoUrl);
  await page.keyboard.press("Space");
  await expect(page.locator("#speaker")).toHaveText("Elder Maren");
  await page.keyboard.press("Enter");
  await expect(step(page)).toHaveText("Drive off the wolves 0/1");
  await page.keyboard.down("KeyW");
  await expect(page.locator("#labels").getByText("Grey Wolf")).toBeVisible();
  await page.keyboard.up("KeyW");
  const pressUntil = (key: string, done: () => Promise<void>) =>
    expect(() => page.keyboard.press(key).then(done)).toPass();
  await pressUntil("KeyE", () => baseExpect(step(page)).toHaveText("Return to Elder Maren"));
  await pressUntil("ArrowDown", async () => {
    await page.keyboard.press("KeyE");
    await baseExpect(page.locator("#dialogue")).toBeVisible();
  });
  await page.keyboard.press("Digit2");
  await expect(page.locator("#quest")).toHaveText("Gold of the Dunes");
  expect(problems).toEqual([]);
});

test("the mouse walks, and talks by the arrow over a quest giver @long", async ({
  page,
  demoUrl,
}) => {
  await editWorld(page, smallWorld);
  await startPlaying(page, demoUrl);
  const arrow = (await page.locator("#labels .marker b").boundingBox())!;
  await page.mouse.click(arrow.x + arrow.width / 2, arrow.y + 4);
  await page.getByRole("button", { name: "Accept the quest" }).click();
  await expect(step(page)).toHaveText("Drive off the wolves 0/1");
  await page.mouse.click(320, 110);
  await expect(page.locator("#labels").getByText("Grey Wolf")).toBeVisible();
});

test.describe("on a phone", () => {
  test.use({ viewport: { width: 360, height: 640 }, hasTouch: true, isMobile: true });

  test("touch walks and talks, and every panel fits @long", async ({ page, demoUrl }) => {
    await editWorld(page, smallWorld);
    await startPlaying(page, demoUrl);
    await page.touchscreen.tap(...(await spotOf(page, "Elder Maren")));
    for (const panel of ["#dialogue", "#log", "#minimap", "nav"]) {
      await expect(page.locator(panel)).toBeInViewport({ ratio: 0.99 });
    }
    await expect(page.locator("aside")).toBeHidden();
    await page.getByRole("button", { name: "Accept the quest" }).tap();
    await page.locator("summary").tap();
    await expect(page.locator("aside")).toBeInViewport({ ratio: 0.99 });
    for (const name of ["Bot", "Cache lab"])
      await page.getByRole("button", { name }).tap({ trial: true });
    await page.locator("summary").tap();
    await page.touchscreen.tap(180, 220);
    await expect(page.locator("#labels").getByText("Grey Wolf")).toBeVisible();
  });
});

test("a mistake in the world file is shown by name", async ({ page, demoUrl }) => {
  await editWorld(page, (world) => (world.areas[1].creatures[0].model = "wolff"));
  await page.goto(demoUrl);
  await page.getByRole("button", { name: "Watch it race LRU" }).click();
  await expect(page.getByRole("status")).toContainText('names the model "wolff"');
});

test("a portal is announced to the cache, so the far side is ready @long", async ({
  page,
  demoUrl,
  problems,
}) => {
  await editWorld(page, (world) => {
    const { scenery, ...peaks } = world.areas[2];
    smallWorld(world);
    const far = { at: [300, 0], radius: 22, landmarks: [], people: [], creatures: [], pickups: [] };
    world.areas.push({ ...peaks, ...far, scenery: scenery.slice(0, 2) });
    world.areas[0].people.push({
      ...world.areas[0].people[0],
      id: "guide",
      name: "Guide",
      at: [7, -4],
      portal: "peaks",
    });
  });
  await startPlaying(page, demoUrl);
  const downloads: string[] = [];
  page.on("request", (request) => downloads.push(request.url()));
  await page.mouse.click(...(await spotOf(page, "Guide")));
  await page.getByRole("button", { name: "Open a portal to Frostfang" }).click();
  await expect(page.locator("#banner")).toContainText("opens in 1");
  const { assets } = await (await page.request.get(`${demoUrl}packed/manifest.json`)).json();
  const { first } = assets.find(({ id }: any) => id.endsWith("/snow-pines.glb"));
  expect(downloads.join()).toContain(first[0][0]);
  await expect(page.locator("#area")).toHaveText("Frostfang");
  expect(problems).toEqual([]);
});

test("the lab races a trained folder against LRU, and refuses another folder @long", async ({
  page,
  demoUrl,
  problems,
}, info) => {
  // The policy model is read once no request waits, and on a slow machine a crowd leaves no pause.
  await editWorld(page, smallWorld);
  const folder = info.outputPath("trained");
  cpSync("models/policy.onnx", `${folder}/policy.onnx`);
  await page.goto(demoUrl);
  await page.getByRole("button", { name: "Settings" }).click();
  const picker = page.getByLabel("Trained folder");
  await picker.setInputFiles(folder);
  await expect(picker).toHaveJSProperty(
    "validationMessage",
    'This folder has no atlas.json. Pick one that "questcache train" wrote.',
  );
  writeFileSync(`${folder}/atlas.json`, EMPTY_ATLAS);
  await picker.setInputFiles(folder);
  await page.getByLabel("Device link").selectOption("mid-range");
  const fetched: string[] = [];
  page.on("request", (request) => fetched.push(request.url()));
  const result = await raceFromLab(page, 6);
  expect(result.Policy).toEqual([expect.stringContaining("Learned"), "LRU"]);
  expect(fetched.filter((url) => url.endsWith(".onnx"))).toEqual([]);
  expect(Math.min(...result.Downloaded.map(bytesIn))).toBeGreaterThan(100_000);
  expect(problems).toEqual([]);
});
