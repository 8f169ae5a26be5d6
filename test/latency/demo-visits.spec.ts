import { expect as baseExpect, type Page } from "@playwright/test";
import { begin, button, bytesIn, editWorld, raceResult, smallWorld, test } from "./demo-page.js";

const expect = baseExpect.configure({ timeout: 60_000 });
test.use({ viewport: { width: 480, height: 320 } });

const databases = (page: Page) =>
  page.evaluate(async () => (await indexedDB.databases()).map(({ name }) => name!).sort());

test("a visit pays off after a reload, whatever a second tab does @long", async ({
  page,
  context,
  demoUrl,
  problems,
}) => {
  const { assets } = await (await page.request.get(`${demoUrl}packed/manifest.json`)).json();
  const parts = ["/hero.glb", "/ground.png", "/theme.wav"].map(
    (name) => assets.find(({ id }: any) => id.endsWith(name)).first[0][0],
  );
  const urls: string[] = [];
  page.on("request", (request) => urls.push(request.url()));
  const takeDownloads = () => {
    const asked = urls.splice(0).join();
    return parts.filter((part) => asked.includes(part));
  };
  await editWorld(page, smallWorld);
  await page.goto(`${demoUrl}?link=desktop&policy=lru`);
  await expect(button(page, "Play")).toBeVisible();
  await expect(button(page, "Start as a new player")).toBeHidden();
  const first = await begin(page, "Play");
  expect(first).toMatch(/^New player/);
  await button(page, "Mute").click();
  expect(urls.filter((url) => /\.(wav|glb)$|ground\.png$/.test(url))).toEqual([]);
  expect(takeDownloads()).toEqual(parts);
  const [store] = await databases(page);

  const second = await context.newPage();
  await editWorld(second, smallWorld);
  await second.goto(`${demoUrl}?link=desktop&policy=lru&disk=0`);
  expect(await begin(second, "Start as a new player")).toMatch(/^Guest/);
  await second.close();

  await page.reload();
  takeDownloads();
  const again = await begin(page, "Play");
  expect(again).toMatch(/^Returning player/);
  expect(bytesIn(again)).toBeLessThan(bytesIn(first) / 2);
  await expect(button(page, "Unmute")).toBeVisible();
  expect(takeDownloads()).toEqual([]);

  await page.goBack();
  expect(await begin(page, "Start as a new player")).toMatch(/^New player/);
  await expect(button(page, "Unmute")).toBeVisible();
  expect(takeDownloads()).toEqual(parts);
  await expect.poll(() => databases(page)).not.toContain(store);
  expect(problems).toEqual([]);
});

test("a race downloads what did not fit, names the policy that played, and outlasts a second tab @long", async ({
  page,
  context,
  demoUrl,
}) => {
  await editWorld(page, smallWorld);
  await context.route(/policy\.onnx$/, () => {});
  await page.goto(`${demoUrl}?start=race&link=desktop&visit=return&disk=0.3&seconds=2`);
  await expect.poll(() => databases(page)).toHaveLength(2);
  const stores = await databases(page);
  const second = await context.newPage();
  await editWorld(second, smallWorld);
  await second.goto(`${demoUrl}?link=desktop&policy=lru`);
  await begin(second, "Play");
  await second.close();

  const result = await raceResult(page);
  expect(await databases(page)).toEqual(expect.arrayContaining(stores));
  // With room on the disk, the same race downloads less than this.
  expect(Math.min(...result.Downloaded.map(bytesIn))).toBeGreaterThan(250_000);
  expect(result.Policy[0]).not.toContain("Learned");
  expect(result.Runtime).toEqual(["none", "none"]);
  await expect(page.locator("#result")).toContainText("The policy model was not ready");
});

test("a download that hangs on plain Babylon's side ends the race without a winner @long", async ({
  page,
  context,
  demoUrl,
}) => {
  await editWorld(page, smallWorld);
  await context.route(/elder\.glb$/, () => {});
  await page.goto(`${demoUrl}?start=race&link=desktop&opponent=plain&seconds=1`);
  expect((await raceResult(page)).verdict).toBe("No winner: Plain Babylon had a fault");
  await expect(page.locator("#result")).toContainText(/sent nothing of .*elder\.glb/);
});
