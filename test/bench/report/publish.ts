import { mkdir, readFile, writeFile } from "node:fs/promises";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { format, resolveConfig } from "prettier";

export const RESULTS_PAGE = new URL("../../../docs/results.md", import.meta.url);

/** What one experiment puts into a page. */
export interface Findings {
  /** Markdown by the name of the block that it replaces. */
  readonly blocks: Readonly<Record<string, string>>;
  /** SVG by file name. They go into a folder named after the page. */
  readonly plots?: Readonly<Record<string, string>>;
}

/** Runs the sections that the command line names, or else all, and writes each into the page. */
export async function publishSections(
  page: URL,
  sections: Readonly<Record<string, () => Promise<Findings>>>,
): Promise<void> {
  const asked = process.argv.slice(2);
  const names = Object.keys(sections);
  const unknown = asked.find((name) => !names.includes(name));
  if (unknown) {
    console.error(`There is no section ${unknown}. Choose from: ${names.join(", ")}.`);
    process.exit(2);
  }
  for (const name of asked.length > 0 ? asked : names) {
    console.error(`== ${name}`);
    await publish(page, await sections[name]());
  }
}

/** Replaces what stands between each block's two markers, and leaves the prose alone. */
export async function publish(page: URL, { blocks, plots = {} }: Findings): Promise<void> {
  const path = fileURLToPath(page);
  const folder = new URL(`${basename(path, ".md")}/`, page);
  for (const [file, svg] of Object.entries(plots)) {
    await mkdir(folder, { recursive: true });
    await writeFile(new URL(file, folder), svg);
  }
  console.log(Object.values(blocks).join("\n\n"));
  let text = await readFile(path, "utf8");
  for (const [name, markdown] of Object.entries(blocks)) {
    const [open, close] = [`<!-- ${name} -->`, `<!-- /${name} -->`];
    const [from, to] = [text.indexOf(open), text.indexOf(close)];
    if (from < 0 || to < from) throw new Error(`${path} lacks the markers ${open} and ${close}.`);
    text = `${text.slice(0, from)}${open}\n\n${markdown}\n\n${text.slice(to)}`;
  }
  await writeFile(path, await format(text, { ...(await resolveConfig(path)), filepath: path }));
}
