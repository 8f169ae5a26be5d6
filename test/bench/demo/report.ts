import { mkdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { format } from "prettier";
import { barChart } from "../report/bars.js";
import { table } from "../report/markdown.js";
import type { Findings } from "../report/publish.js";
import { average, sections, type Results, type Section } from "./tables.js";

export async function readResults(folder: string): Promise<Results> {
  const path = join(folder, "results.json");
  try {
    return JSON.parse(await readFile(path, "utf8"));
  } catch (cause) {
    throw new Error(`${path} cannot be read. Run the benchmark without --add or --docs first.`, {
      cause,
    });
  }
}

export async function writeReport(folder: string, results: Results): Promise<void> {
  await mkdir(folder, { recursive: true });
  await writeFile(join(folder, "results.json"), JSON.stringify(results, undefined, 2));
  await writeFile(join(folder, "report.html"), html(results));
  await writeFile(join(folder, "report.md"), await markdown(results));
}

export function markdown(results: Results): Promise<string> {
  const parts = sections(results).flatMap(({ title, tables }) => [
    `### ${title}`,
    ...tables.map(([head, ...rows]) => table(head, rows)),
  ]);
  return format([caption(results), ...parts].join("\n\n"), { parser: "markdown" });
}

export function findings(results: Results): Findings {
  const [
    {
      cells,
      brief: [head, ...rows],
    },
  ] = sections(results);
  const bars = cells.map((cell) => {
    const ms = average(cell, ({ wait }) => wait.meanMs);
    return [cell.label, ms, `${ms.toFixed(0)} ms`] as const;
  });
  return {
    blocks: { demo: `${table(head, rows)}\n\n${caption(results)}` },
    plots: { "demo.svg": barChart([{ title: "Mean wait for a model, by visit", bars }]) },
  };
}

function caption({ machine }: Results): string {
  return `In ${machine}.`;
}

function html(results: Results): string {
  const row = (tag: string, cells: string[]) =>
    `<tr>${cells.map((cell) => `<${tag}>${escape(cell)}</${tag}>`).join("")}</tr>`;
  const grid = ([head, ...rows]: string[][]) =>
    `<table>${row("th", head)}${rows.map((cells) => row("td", cells)).join("")}</table>`;
  const parts = sections(results).map(
    (section) =>
      `<h2>${escape(section.title)}</h2>${chart(section)}${section.tables.map(grid).join("")}`,
  );
  return `<!doctype html><html lang="en"><meta charset="utf-8"><title>QuestCache benchmark</title>
<meta name="viewport" content="width=device-width">
<style>
body { max-width: 70em; margin: 2em auto; padding: 0 1em; font: 14px/1.5 system-ui, sans-serif }
table { display: block; overflow-x: auto; margin: 1.5em 0; border-collapse: collapse; text-align: right }
th, td { padding: .2em .7em; border-bottom: 1px solid #ddd }
td { white-space: nowrap }
tr > :first-child { text-align: left }
figure { display: grid; grid-template-columns: max-content 1fr; gap: 2px 1em; margin: 0 }
figcaption { grid-column: 1 / -1; font-weight: 600 }
i { display: inline-block; height: 1em; margin-right: .5em; background: #9aa7bd; vertical-align: middle }
.learned { background: #009e73 } .lru { background: #0072b2 }
</style>
<h1>QuestCache benchmark</h1><p>${escape(caption(results))}</p>${parts.join("\n")}</html>`;
}

function chart({ cells }: Section): string {
  const means = cells.map((cell) => average(cell, ({ wait }) => wait.meanMs));
  const bars = cells.map(({ label, plays }, index) => {
    const width = (85 * means[index]) / Math.max(...means);
    const bar = `<i class="${escape(plays[0].arm)}" style="width:${width}%"></i>`;
    return `<span>${escape(label)}</span><span>${bar}${means[index].toFixed(0)} ms</span>`;
  });
  return `<figure><figcaption>Mean wait</figcaption>${bars.join("")}</figure>`;
}

function escape(text: string): string {
  return text.replace(/[&<>"]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}
