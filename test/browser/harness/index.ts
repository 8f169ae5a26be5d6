import { test as base, expect, type Page } from "@playwright/test";
import { bundle } from "./bundle.js";
import { TestServer } from "./server.js";

export { expect };

/** What page.ts puts on `window`. */
declare global {
  var B: any, Q: any, engine: any, scene: any, cache: any, gl: any, warnings: any[];
  var attach: any, load: any, use: any, failure: any, sources: any, pixels: any, draw: any;
  var createEngine: any, createScene: any, sleep: any, until: any, modules: any;
  var prime: any, rest: any, census: any, snapshot: any, compareWithStock: any;
}

export interface OpenOptions {
  /** Whether to register Babylon's loaders. */
  loaders?: boolean;
  /** Another name for the server. */
  origin?: string;
}

/** Opens, or reloads, a page with an engine and a scene. */
export async function openGame(page: Page, server: TestServer, options: OpenOptions = {}) {
  await page.goto(options.origin ?? server.origin);
  await page.evaluate(`import("/js/a/b/page.js").then(() => {})`);
  if (options.loaders ?? true) await page.evaluate(() => B.registerBuiltInLoaders());
}

export const PAGE_ENTRY = { page: `${import.meta.dirname}/page.ts` };

interface Fixtures {
  server: TestServer;
  /** `openGame` on this test's page. The test fails if the page has an uncaught error. */
  open: (options?: OpenOptions) => Promise<void>;
}

interface WorkerFixtures {
  /** More modules for the page, by name. `open` puts their exports in `window.modules`. */
  modules: Record<string, string>;
  scripts: Map<string, string>;
}

export const test = base.extend<Fixtures, WorkerFixtures>({
  modules: [{}, { scope: "worker", option: true }],
  scripts: [
    async ({ modules }, use) => use(await bundle({ ...PAGE_ENTRY, ...modules })),
    { scope: "worker", timeout: 180_000 },
  ],
  server: async ({ scripts }, use) => {
    const server = await new TestServer(scripts).start();
    await use(server);
    server.close();
  },
  open: async ({ page, server, modules }, use) => {
    const errors: string[] = [];
    page.on("pageerror", (error) => errors.push(error.stack ?? error.message));
    await use(async (options) => {
      await openGame(page, server, options);
      for (const name of Object.keys(modules)) {
        await page.evaluate(
          `import("/js/a/b/${name}.js").then((m) => void ((window.modules ??= {})["${name}"] = m))`,
        );
      }
    });
    expect(errors, "uncaught errors and unhandled rejections").toEqual([]);
  },
});
