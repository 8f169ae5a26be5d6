// Regenerates the tables and plots of docs/papers.md: `npm run papers [-- SECTION...]`.
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { format, resolveConfig } from "prettier";
import type { Findings } from "./markdown.js";

const PAGE = fileURLToPath(new URL("../../docs/papers.md", import.meta.url));
const PLOTS = new URL("../../docs/papers/", import.meta.url);

const SECTIONS: Readonly<Record<string, () => Promise<Findings>>> = {
  grid: async () => (await import("./grid.js")).grid(),
  sequence: async () => (await import("./wardrobe.js")).shopping(),
  hybrid: async () => (await import("./seasons.js")).seasonal(),
  "time-q": async () => (await import("./daily.js")).scheduled(),
  "fair-share": async () => (await import("./groups.js")).sharing(),
  "game-models": async () => (await import("./game.js")).trainOnGame(),
  game: async () => (await import("./game.js")).playGame(),
};

const asked = process.argv.slice(2);
const unknown = asked.find((name) => !Object.hasOwn(SECTIONS, name));
if (unknown) {
  console.error(
    `There is no section ${unknown}. Choose from: ${Object.keys(SECTIONS).join(", ")}.`,
  );
  process.exit(2);
}
for (const name of asked.length > 0 ? asked : Object.keys(SECTIONS)) {
  console.error(`== ${name}`);
  await publish(await SECTIONS[name]());
}

/** Replaces what stands between each block's two markers, and leaves the prose alone. */
async function publish({ blocks, plots = {} }: Findings): Promise<void> {
  await mkdir(PLOTS, { recursive: true });
  for (const [file, svg] of Object.entries(plots)) await writeFile(new URL(file, PLOTS), svg);
  console.log(Object.values(blocks).join("\n\n"));
  let page = await readFile(PAGE, "utf8");
  for (const [name, markdown] of Object.entries(blocks)) {
    const [open, close] = [`<!-- ${name} -->`, `<!-- /${name} -->`];
    const [from, to] = [page.indexOf(open), page.indexOf(close)];
    if (from < 0 || to < from) throw new Error(`${PAGE} lacks the markers ${open} and ${close}.`);
    page = `${page.slice(0, from)}${open}\n\n${markdown}\n\n${page.slice(to)}`;
  }
  await writeFile(PAGE, await format(page, { ...(await resolveConfig(PAGE)), filepath: PAGE }));
}
