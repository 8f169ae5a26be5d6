import { expect as baseExpect } from "@playwright/test";
import { readFile } from "node:fs/promises";
import { editWorld, smallWorld, startPlaying, test } from "./demo-page.js";

const expect = baseExpect.configure({ timeout: 60_000 });
test.use({ viewport: { width: 480, height: 640 } });

const MARKUP = "<img src=x onerror=alert(1)>.glb";

test("the inspector shows what is held and why, as text, and exports a trace @long", async ({
  page,
  demoUrl,
  problems,
}) => {
  await editWorld(page, smallWorld);
  await page.route("**/art/index.json", async (route) => {
    const json = await (await route.fetch()).json();
    json.generated.catalog.wolf.file = encodeURIComponent(MARKUP);
    await route.fulfill({ json });
  });
  await page.route(/onerror/, async (route) => {
    const url = route
      .request()
      .url()
      .replace(/[^/]+$/, "wolf.glb");
    await route.fulfill({ response: await route.fetch({ url }) });
  });
  await startPlaying(page, demoUrl);
  const inspector = page.getByLabel("QuestCache inspector");
  await inspector.locator("summary").click();

  await expect(inspector).toContainText(/GPU memory [\d.]+ [kM]B of 128 MB/);
  await expect(inspector).toContainText(/Disk [\d.]+ [kM]B of 256 MB/);
  await expect(inspector).toContainText(/95% of waits under [\d.]+ m?s/);
  await expect(inspector.getByRole("row", { name: "hero.glb" })).toContainText("in use: 1 copy");
  await expect(inspector.getByRole("cell", { name: MARKUP })).toHaveText(MARKUP);
  await expect(inspector.locator("img")).toHaveCount(0);

  await page.setViewportSize({ width: 700, height: 640 });
  const cutSizes = inspector
    .locator("td:nth-child(2)")
    .evaluateAll((cells) => cells.filter((cell) => cell.scrollWidth > cell.clientWidth).length);
  expect(await cutSizes).toBe(0);

  // The keyboard reaches every part, and the game hears no key until Escape.
  await page.evaluate(() => {
    const heard = ((window as any).heard = [] as string[]);
    addEventListener("keydown", ({ key }) => heard.push(key));
  });
  const press = async (...keys: string[]) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await press("Tab", "ArrowDown");
  await expect(inspector.getByLabel("Tier")).toHaveValue("disk");
  await press("ArrowUp", "Tab", "Tab", "Tab");
  await expect(inspector.getByLabel("Contents")).toBeFocused();
  await press("ArrowDown", "Escape", "x");
  expect(
    await page.evaluate(() => (window as any).heard.filter((key: string) => key !== "Tab")),
  ).toEqual(["x"]);

  await inspector.getByLabel("Filter").pressSequentially("elder");
  await expect(inspector.getByRole("row")).toHaveText([/Held \(1\)/, /elder\.glb/]);

  const download = page.waitForEvent("download");
  await inspector.getByRole("button", { name: "Export trace" }).click();
  const lines = (await readFile(await (await download).path(), "utf8")).trim().split("\n");
  const events = lines.map((line) => JSON.parse(line));
  expect(events[0]).toMatchObject({ type: "session", version: 1 });
  const requests = events.filter(({ type, t }) => type === "request" && t > events[0].playAt);
  expect(events.filter(({ type }) => type === "request").length).toBeGreaterThan(2);
  await expect(inspector).toContainText(
    new RegExp(`(?<!\\d)${requests.length} requests?, served from`),
  );
  await expect(inspector.locator("summary")).toHaveText(
    requests.length > 0 ? /\d% ready in time/ : /no requests yet/,
  );
  expect(problems).toEqual([]);
});

test("the inspector says why a stand-in decides for the learned policy", async ({
  page,
  demoUrl,
}) => {
  await editWorld(page, smallWorld);
  await page.context().route(/policy\.onnx$/, (route) => route.fulfill({ status: 404 }));
  await startPlaying(page, `${demoUrl}?link=desktop`);
  const inspector = page.getByLabel("QuestCache inspector");
  await inspector.locator("summary").click();
  await expect(inspector).toContainText(/Policy: (route|lru)/);
  await expect(inspector.locator(".notice")).toContainText(/policy\.onnx.*404/);
});
