import { expect as baseExpect, type Page } from "@playwright/test";
import { mkdirSync, writeFileSync } from "node:fs";
import {
  begin,
  button,
  bytesIn,
  crowdedWorld,
  editWorld,
  EMPTY_ATLAS,
  raceFromLab,
  raceResult,
  smallWorld,
  startPlaying,
  test,
} from "./demo-page.js";

const expect = baseExpect.configure({ timeout: 60_000 });
test.use({ viewport: { width: 640, height: 400 } });

const IS_MODEL = /\.glb$|\.part\./;
const SMALL_SCREENS = [
  [740, 340],
  [844, 390],
  [900, 600],
  [390, 720],
  [360, 640],
];
const queryOf = (page: Page) => Object.fromEntries(new URL(page.url()).searchParams);

test("a copied link gives the same race, and LRU against itself is a draw @long", async ({
  page,
  context,
  demoUrl,
  problems,
}) => {
  await context.grantPermissions(["clipboard-read", "clipboard-write"]);
  await editWorld(page, crowdedWorld);
  let parts = new Set<string>();
  context.on("request", (request) => IS_MODEL.test(request.url()) && parts.add(request.url()));
  await page.goto(demoUrl);
  await button(page, "Settings").click();
  await page.getByLabel("Policy").selectOption("lru");
  await page.getByLabel("Device link").selectOption("desktop");
  await page.getByLabel("GPU budget").fill("20.5");
  const first = await raceFromLab(page, 3);
  expect(first.verdict).toMatch(/^A draw/);
  expect(first["Models needed"][0]).toBe(first["Models needed"][1]);
  await expect(page.locator("#result .note")).toContainText(/LRU waited [\d.]+ s.*is chance/);
  expect(first.settings).toMatch(
    /^Policy: LRU.*Desktop, 50 Mb.s. GPU budget, MB: 20.5.*number: \d+/,
  );
  await button(page, "Dismiss").click();
  await expect(page.locator("#finish")).toBeHidden();
  await button(page, "Result").click();
  await expect(page.locator("#finish")).toBeVisible();
  await button(page, "Copy link").click();
  const link = await page.evaluate(() => navigator.clipboard.readText());
  const firstParts = [...parts].filter((url) => url.endsWith(".bin")).sort();

  parts = new Set();
  await page.goto("about:blank");
  await page.goto(link);
  expect(await raceResult(page)).toMatchObject({
    settings: first.settings,
    "Models needed": first["Models needed"],
  });
  expect([...parts].filter((url) => url.endsWith(".bin")).sort()).toEqual(firstParts);
  await page.reload();
  await expect(page.locator("#course")).toContainText("The race starts again");
  expect(page.url()).toBe(link);
  await page.goBack();
  await expect(button(page, "Watch it race LRU")).toBeVisible();
  expect([queryOf(page).start, problems]).toEqual([undefined, []]);
});

test("plain Babylon races on the originals, and on a return visit neither side downloads a model @long", async ({
  page,
  demoUrl,
  problems,
}) => {
  await editWorld(page, crowdedWorld);
  const urls: string[] = [];
  page.context().on("request", (request) => urls.push(request.url()));
  await page.goto(`${demoUrl}?start=race&opponent=plain&visit=return&seconds=2`);
  const result = await raceResult(page);
  expect(result).toMatchObject({
    settings: expect.stringContaining("Plain Babylon. Visit: Return visit."),
    "Time until play": Array(2).fill(expect.stringMatching(/^(?!0\.0)[\d.]+ s$/)),
    Policy: [expect.stringMatching(/Learned|Route rule|LRU/), "none"],
  });
  // Only the manifest, which is checked on every visit, and larger texture levels cross the link.
  expect(bytesIn(result.Downloaded[0])).toBeLessThan(250_000);
  expect(result.Downloaded[1]).toBe("0 B");
  const [ours, plain] = result["Texture memory"].map(bytesIn);
  // Plain Babylon holds the whole ground texture, and the painted map of 22 MB is left out.
  expect(plain).toBeGreaterThan(512 * 512 * 4);
  expect([ours > 0, Math.max(ours, plain) < 20e6]).toEqual([true, true]);
  expect(urls.filter((url) => url.endsWith("hero.glb"))).toHaveLength(1);

  // The result covers no button and cuts none off, and the game's own are out of reach.
  const buttons = page.getByRole("button");
  await expect(buttons).toHaveText([
    "Copy link",
    "Settings",
    "Play",
    "Race again",
    "Another route",
    "Dismiss",
  ]);
  for (const [width, height] of SMALL_SCREENS) {
    await page.setViewportSize({ width, height });
    const header = (await page.locator("#race header").boundingBox())!;
    const result = (await page.locator("#finish").boundingBox())!;
    expect(result.y).toBeGreaterThanOrEqual(header.y + header.height);
    for (const one of await buttons.all()) await expect(one).toBeInViewport({ ratio: 1 });
    const cutOff = await page
      .locator("#result, #result td, #result th, figcaption")
      .evaluateAll((all) => all.filter((one) => one.scrollWidth > one.clientWidth).length);
    expect(cutOff).toBe(0);
  }
  expect(problems).toEqual([]);
});

test("a race whose models or trained folder fail names the cause, and has no winner @long", async ({
  page,
  context,
  demoUrl,
}, info) => {
  await editWorld(page, smallWorld);
  await context.route(IS_MODEL, (route) => route.fulfill({ status: 503 }));
  await page.goto(`${demoUrl}?start=race&link=desktop`);
  expect((await raceResult(page)).verdict).toMatch(/^No winner/);
  await expect(page.locator("#result")).toContainText("503");
  await expect(page.getByText("Loading the first view").filter({ visible: true })).toHaveCount(0);

  await context.unroute(IS_MODEL);
  const folder = info.outputPath("trained");
  mkdirSync(folder, { recursive: true });
  writeFileSync(`${folder}/atlas.json`, EMPTY_ATLAS);
  writeFileSync(`${folder}/policy.onnx`, "not a model");
  await button(page, "Dismiss").click();
  await page.locator("#race").getByRole("button", { name: "Settings" }).click();
  await page.getByLabel("Trained folder").setInputFiles(folder);
  expect((await raceFromLab(page, 60)).verdict).toBe("No winner: QuestCache had a fault");
  await expect(page.locator("#result")).toContainText("policy.onnx");
});

test("bad settings get a message in their unit, and edits are dropped only on request", async ({
  page,
  demoUrl,
}) => {
  await page.goto(`${demoUrl}?start=race&gpu=-3&policy=psychic&disk=7`);
  await expect(page.getByRole("status")).toContainText(
    /"psychic".*"Policy".*"-3".*"GPU budget, MB"/,
  );
  await expect(page.getByRole("button")).toHaveText([
    "Play",
    "Watch it race plain Babylon",
    "Watch it race LRU",
    "Settings",
  ]);
  const inForce = queryOf(page);
  expect(inForce).toMatchObject({ policy: "learned", gpu: "128", disk: "7" });
  await button(page, "Settings").click();
  await page.getByLabel("Disk budget").fill("1,500");
  await page.getByLabel("Race length").fill("1,5");
  await page.getByLabel("Policy").selectOption("nearest");
  await button(page, "Race").click();
  await expect(page.locator("small.problem:not(:empty)")).toHaveText([
    /100000 MB/,
    /600 whole seconds/,
  ]);
  await page.keyboard.press("Escape");
  await expect(page.getByRole("alert")).toContainText("not applied yet");
  await button(page, "Discard changes").click();
  await button(page, "Settings").click();
  await expect(page.getByLabel("Disk budget")).toHaveValue("7");
  await expect(page.getByLabel("Policy")).toHaveValue("learned");
  expect(queryOf(page)).toEqual(inForce);
  await page.getByLabel("GPU budget").fill("1,5");
  await button(page, "Apply").click();
  expect(queryOf(page).gpu).toBe("1.5");
});

test("the lab says when it restarts a game, and each new player downloads onnxruntime-web @long", async ({
  page,
  demoUrl,
  problems,
}) => {
  await editWorld(page, smallWorld);
  let runtimeDownloads = 0;
  page.on("request", (request) => request.url().includes(".gz.wasm") && runtimeDownloads++);
  await startPlaying(page, `${demoUrl}?link=full-speed`);
  const inspector = page.getByLabel("QuestCache inspector");
  await inspector.locator("summary").click();
  await expect(inspector).toContainText("Policy: learned, on onnxruntime-web");
  expect(runtimeDownloads).toBe(1);
  await button(page, "Cache lab").click();
  await begin(page, "Start as a new player");
  await inspector.locator("summary").click();
  await expect(inspector).toContainText("Policy: learned, on onnxruntime-web");
  expect(runtimeDownloads).toBe(2);
  await page.keyboard.press("Space");
  await button(page, "Accept the quest").click();

  // The game goes on when only the race's settings change.
  await button(page, "Cache lab").click();
  await page.getByLabel("Race length").fill("20");
  await expect(button(page, "Apply")).toBeVisible();
  await page.getByLabel("Race length").press("Enter");
  expect(queryOf(page).seconds).toBe("20");
  await expect(page.locator("#steps .current")).toContainText("wolves");
  await button(page, "Cache lab").click();
  await page.getByLabel("Device link").selectOption("mid-range");
  await page.getByLabel("GPU budget").fill("0.01");
  await expect(button(page, "Apply and restart the quest")).toBeVisible();
  await page.getByLabel("GPU budget").press("Enter");
  await expect(page.locator("#steps .current")).toHaveText("Talk to Elder Maren");
  await expect(page.locator("#curtain")).toBeHidden();
  await expect(page.locator("#visit")).toContainText("Returning player · Mid-range, 9 Mb/s");
  await page.keyboard.press("Space");
  await button(page, "Accept the quest").click();
  await inspector.locator("summary").click();
  await expect(inspector).toContainText(/of 10 kB.*Models in use exceed this budget/s);

  await page.reload();
  await expect(page.getByRole("status")).toContainText("Your settings are kept. The quest");
  expect([queryOf(page).gpu, problems]).toEqual(["0.01", []]);
});

test("an index or a model that answers 503 gets a message and another try @long", async ({
  page,
  demoUrl,
}) => {
  await editWorld(page, smallWorld);
  for (const files of [/art\/index.json/, IS_MODEL]) {
    await page.route(files, (route) => route.fulfill({ status: 503 }));
  }
  await page.goto(`${demoUrl}?link=desktop`);
  await expect(page.getByRole("status")).toContainText("status 503. Trying again");
  await page.unroute(/art\/index.json/);
  await button(page, "Play").click();
  await expect(page.getByRole("alert")).toContainText(/503.*Trying again/);
  await expect(page.locator("#loading")).toHaveJSProperty("value", 0);
  await page.unroute(IS_MODEL);
  await expect(page.locator("#curtain")).toBeHidden();
  await expect(page.getByRole("alert")).toBeHidden();
});

test("on small screens no panel covers the hero, the quest giver or another panel @long", async ({
  page,
  demoUrl,
}) => {
  await editWorld(page, smallWorld);
  await startPlaying(page, `${demoUrl}?link=desktop`);
  await page.locator("summary").click();
  for (const [width, height] of SMALL_SCREENS) {
    await page.setViewportSize({ width, height });
    const overlaps = () =>
      page.evaluate(() => {
        const box = (selector: string) => document.querySelector(selector)!.getBoundingClientRect();
        const hero = new DOMRect(innerWidth / 2 - 20, innerHeight / 2 - 20, 40, 60);
        const meet = (a: DOMRect, b: DOMRect) =>
          a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
        const needed = [hero, ...["#labels .person", "#minimap", "#log", "nav"].map(box)];
        return ["aside", "#hint"].filter((panel) =>
          needed.some((other) => meet(box(panel), other)),
        );
      });
    await baseExpect.poll(overlaps, { message: `${width} by ${height}` }).toEqual([]);
  }
});
