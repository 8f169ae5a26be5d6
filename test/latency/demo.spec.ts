import { expect as baseExpect, type Page } from "@playwright/test";
import { editWorld, smallWorld, test } from "./demo-page.js";

const expect = baseExpect.configure({ timeout: 60_000 });
test.use({ viewport: { width: 640, height: 400 } });

const step = (page: Page) => page.locator("#steps .current");

async function start(page: Page, url: string) {
  await page.goto(url);
  await expect(page.locator("#curtain")).toBeHidden();
}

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
  await start(page, demoUrl);
  await expect(step(page)).toHaveText("Talk to Elder Maren");
  await page.getByRole("button", { name: "Bot" }).click();
  await expect(page.locator("#area")).toHaveText("Whisperwood");
  await expect(page.locator("summary")).toContainText("learned");
  expect([...origins]).toEqual([new URL(demoUrl).origin]);
  expect(problems).toEqual([]);
});

test("a quest and its branch can be played by keyboard", async ({ page, demoUrl, problems }) => {
  await editWorld(page, smallWorld);
  await start(page, demoUrl);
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

test("the mouse walks and talks", async ({ page, demoUrl }) => {
  await editWorld(page, smallWorld);
  await start(page, demoUrl);
  await page.mouse.click(...(await spotOf(page, "Elder Maren")));
  await page.getByRole("button", { name: "Accept the quest" }).click();
  await expect(step(page)).toHaveText("Drive off the wolves 0/1");
  await page.mouse.click(320, 110);
  await expect(page.locator("#labels").getByText("Grey Wolf")).toBeVisible();
});

test.describe("on a phone", () => {
  test.use({ viewport: { width: 360, height: 640 }, hasTouch: true, isMobile: true });

  test("touch walks and talks, and every panel fits", async ({ page, demoUrl }) => {
    await editWorld(page, smallWorld);
    await start(page, demoUrl);
    await page.touchscreen.tap(...(await spotOf(page, "Elder Maren")));
    for (const panel of ["#dialogue", "#log", "#minimap", "nav", "aside"]) {
      await expect(page.locator(panel)).toBeInViewport({ ratio: 0.99 });
    }
    await page.getByRole("button", { name: "Accept the quest" }).tap();
    await page.touchscreen.tap(180, 220);
    await expect(page.locator("#labels").getByText("Grey Wolf")).toBeVisible();
  });
});

test("a mistake in the world file is shown by name", async ({ page, demoUrl }) => {
  await editWorld(page, (world) => (world.areas[1].creatures[0].model = "wolff"));
  await page.goto(demoUrl);
  await expect(page.getByRole("status")).toContainText('names the model "wolff"');
});

test("the lab races a policy against LRU on the same requests", async ({
  page,
  demoUrl,
  problems,
}) => {
  await editWorld(page, (world) => {
    smallWorld(world);
    world.crowd.perMinute = 200;
  });
  await start(page, demoUrl);
  await page.getByRole("button", { name: "Cache lab" }).click();
  await page.getByLabel("Policy").selectOption("route");
  await page.getByLabel("Device link").selectOption("desktop");
  await page.getByLabel("Race length").fill("4");
  await page.getByRole("button", { name: "Race LRU" }).click();
  const result = page.getByRole("region", { name: "Race result" });
  await expect(result.getByRole("heading")).toHaveText(/route waited [\d.]+× as long as LRU/);
  await expect(result.getByRole("img")).toBeVisible();
  const cells = (name: string) =>
    result.getByRole("row", { name }).getByRole("cell").allInnerTexts();
  const [, ours, theirs] = await cells("Requests");
  expect(ours).toBe(theirs);
  expect(await cells("Deciding")).toEqual(["Deciding at the end", "route", "lru"]);
  expect(await cells("Models downloaded")).not.toContain("0.0 MB");
  expect(problems).toEqual([]);
});
