import { test as base, type Page } from "@playwright/test";
import { readFileSync } from "node:fs";
import { createServer } from "vite";
import { demoConfig } from "../../vite.config.js";
import { WORLD_FILE } from "../bench/demo/bot-trace.js";

export const EMPTY_ATLAS = JSON.stringify({
  version: 1,
  paces: 0,
  seams: 0,
  viewDistance: null,
  ...Object.fromEntries(["assets", "kinds", "doors", "steps"].map((list) => [list, []])),
});

export const test = base.extend<{ problems: string[] }, { demoUrl: string }>({
  /** The server that `npm start` runs. */
  demoUrl: [
    // oxlint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from here.
    async ({}, use) => {
      const server = await createServer({
        ...(await demoConfig()),
        configFile: false,
        logLevel: "error",
        server: { host: "127.0.0.1", port: 0, watch: null },
      });
      await server.listen();
      await use(server.resolvedUrls!.local[0]);
      await server.close();
    },
    { scope: "worker", timeout: 180_000 },
  ],
  problems: async ({ page }, use) => {
    const problems: string[] = [];
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
    await use(problems);
  },
});

/** Plays with an edited copy of the world file. */
export async function editWorld(page: Page, edit: (world: any) => void) {
  const world = JSON.parse(readFileSync(WORLD_FILE, "utf8"));
  edit(world);
  await page.route(/\/world(-[\w-]+)?\.json$/, (route) => route.fulfill({ json: world }));
}

/** A bare field with the elder north of the hero and a wolf beyond: quick to load and to draw. */
export function smallWorld(world: any) {
  const [village, forest] = world.areas;
  const [accept, , hunt, report] = world.quests[0].steps;
  const wolf = { ...forest.creatures[0], at: [0, 16], count: 1, health: 2 };
  const elder = { ...village.people[0], at: [0, 4] };
  world.hero.at = [0, -4];
  world.crowd.perMinute = 0;
  world.areas = [{ ...village, radius: 22, landmarks: [], people: [elder], creatures: [wolf] }];
  world.areas[0].scenery = ["daisies"];
  world.quests = world.quests
    .slice(0, 3)
    .map((quest: any) => ({ ...quest, steps: [report], next: [] }));
  world.quests[0].steps = [accept, { ...hunt, count: 1 }, report];
  world.quests[0].next = [
    { answer: "Peaks", quest: "frost" },
    { answer: "Dunes", quest: "sun" },
  ];
}

export const button = (page: Page, name: string) => page.getByRole("button", { name, exact: true });

/** The bytes in a text such as "388 kB downloaded". */
export function bytesIn(text: string): number {
  const [, amount, unit] = /([\d.]+) ([kM]?)B/.exec(text)!;
  return Number(amount) * { "": 1, k: 1e3, M: 1e6 }[unit]!;
}

/** Other players come often, and which of them come depends on the route. */
export function crowdedWorld(world: any) {
  smallWorld(world);
  world.crowd.perMinute = 200;
}

/** Past the first screen and the loading screen. */
export async function startPlaying(page: Page, url: string) {
  await page.goto(url);
  await begin(page, "Play");
}

/** Presses a button that begins a game, and gives what the game then says of the visit. */
export async function begin(page: Page, name: string): Promise<string> {
  await button(page, name).click();
  await page.locator("#curtain").waitFor({ state: "hidden", timeout: 90_000 });
  return page.locator("#visit").innerText();
}

/** Runs a short race from the lab, which must be open, and gives each measure's two cells. */
export async function raceFromLab(page: Page, seconds: number) {
  await page.getByLabel("Race length").fill(String(seconds));
  await page.getByRole("button", { name: "Race", exact: true }).click();
  return raceResult(page);
}

/** The verdict, the settings that the result names, and each measure's two cells. */
export async function raceResult(page: Page): Promise<any> {
  const result = page.getByRole("region", { name: "Race result" });
  const verdict = await result.getByRole("heading").innerText({ timeout: 90_000 });
  const rows = (await result.getByRole("row").allInnerTexts()).map((row) => row.trim().split("\t"));
  const settings = await result.locator(".settings").innerText();
  return {
    verdict,
    settings,
    ...Object.fromEntries(rows.map(([name, ...cells]) => [name, cells])),
  };
}
