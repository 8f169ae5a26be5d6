import { expect } from "@playwright/test";
import { build } from "vite";
import { demoConfig } from "../../vite.config.js";
import { serve } from "../package/static-server.js";
import { bytesIn, raceFromLab, startPlaying, test } from "./demo-page.js";

test.use({ viewport: { width: 640, height: 400 } });

test("the built demo plays and races from a folder of a plain host @long", async ({
  page,
  problems,
}, info) => {
  const outDir = info.outputPath("site/games/emberwake");
  const config = await demoConfig();
  await build({
    ...config,
    configFile: false,
    logLevel: "error",
    build: { ...config.build, outDir },
  });
  const host = await serve(info.outputPath("site"));
  const folder = `${host.origin}/games/emberwake/`;
  const urls: string[] = [];
  page.context().on("request", (request) => urls.push(request.url()));
  try {
    await startPlaying(page, `${folder}index.html`);
    // What the page asked for as it opened still has to cross the imitated link, at 200 kB a second.
    const visit = await page.locator("#visit").innerText();
    expect(bytesIn(visit)).toBeGreaterThan(200_000);
    expect(Number(/Loaded in ([\d.]+) s/.exec(visit)![1])).toBeGreaterThan(
      bytesIn(visit) / 200_000,
    );
    await page.keyboard.press("Space");
    await page.getByRole("button", { name: "Accept the quest" }).click();
    await expect(page.locator("#steps .current")).toHaveText("Find Wren in Whisperwood");
    await page.getByRole("button", { name: "Cache lab" }).click();
    const result = await raceFromLab(page, 5);
    expect(result.Policy).toEqual([expect.stringMatching(/Learned|Route rule/), "LRU"]);
    // Both sides load the packed parts, and no original.
    expect(urls.filter((url) => url.includes(".part.")).length).toBeGreaterThan(20);
    expect(urls.filter((url) => url.endsWith(".glb"))).toEqual([]);
  } finally {
    host.close();
  }
  expect(urls.filter((url) => !url.startsWith(folder) && !/^(blob|data):/.test(url))).toEqual([]);
  expect(problems).toEqual([]);
});
