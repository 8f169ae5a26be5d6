import { lateModels, waitedMs, type Lap } from "../race/lap.js";
import { verdict } from "../race/verdict.js";
import { make } from "./dom.js";

const COLOURS = ["#ffcf4a", "#8fc4ff"];
const CHART = { width: 420, height: 150, left: 44, top: 22, bottom: 130 };

/** As the lab has them. */
const WORDS: Record<string, string | undefined> = {
  learned: "Learned",
  route: "Route rule",
  nearest: "Nearest",
  lru: "LRU",
  builtin: "Built-in evaluator",
  onnxruntime: "onnxruntime-web",
};

const MEASURES: Record<string, (lap: Lap) => string> = {
  "Models needed": ({ waits }) => String(waits.length),
  "Late models": (lap) => String(lateModels(lap)),
  "Time waited": (lap) => seconds(waitedMs(lap)),
  "Loading screen": ({ startupMs = 0 }) => seconds(startupMs),
  Downloaded: ({ downloadedBytes }) => `${(downloadedBytes / 1e6).toFixed(1)} MB`,
  Policy: ({ policy = "none" }) => WORDS[policy] ?? policy,
  Runtime: ({ runtime = "none" }) => WORDS[runtime] ?? runtime,
};

export function seconds(ms: number): string {
  return `${(ms / 1000).toFixed(1)} s`;
}

/** The verdict, the chart and the table. A race with a fault has only its cause. */
export function raceResult(names: readonly string[], laps: readonly Lap[], length: number): Node[] {
  const heading = make("h2", "", verdict(names, laps));
  const fault = laps.find((lap) => lap.fault)?.fault;
  if (fault) return [heading, make("p", "fault", fault)];
  const heads = names.map((name, index) => {
    const cell = make("th", "", `● ${name}`);
    cell.style.color = COLOURS[index];
    return cell;
  });
  const rows = Object.entries(MEASURES).map(([label, measure]) =>
    make("tr", "", ...[label, ...laps.map(measure)].map((text) => make("td", "", text))),
  );
  const table = make("table", "", make("tr", "", make("th", ""), ...heads), ...rows);
  return [heading, chart(laps, length), table];
}

function chart(laps: readonly Lap[], length: number): Node {
  const { width, height, left, top, bottom } = CHART;
  const most = Math.max(1, ...laps.map(waitedMs));
  const lines = laps.map((lap, index) => {
    let sum = 0;
    const steps = lap.waits.map(({ at, ms }) => {
      const x = left + ((width - left) * at) / (1000 * length);
      return `H${x} V${bottom - ((bottom - top) * (sum += ms)) / most}`;
    });
    const d = `M${left} ${bottom} ${steps.join(" ")} H${width}`;
    return svg("path", { d, fill: "none", stroke: COLOURS[index], "stroke-width": 2.5 });
  });
  const title = "Time spent waiting for models, added up as the bot plays";
  const label = (x: number, y: number, text: string): Node =>
    svg("text", { x, y, "text-anchor": "end" }, text);
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
    svg("text", { x: left, y: 14 }, title),
    svg("path", { d: `M${left} ${top} V${bottom} H${width}`, fill: "none", stroke: "#39435c" }),
    label(left - 6, top + 6, `${(most / 1000).toFixed(most < 10_000 ? 1 : 0)} s`),
    label(left - 6, bottom, "0"),
    label(width, height - 4, `${length} s of play`),
    ...lines,
  );
}

function svg(tag: string, attributes: object, ...children: (Node | string)[]): Node {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}
