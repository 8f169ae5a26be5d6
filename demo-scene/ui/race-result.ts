import type { Stats } from "questcache";
import type { Wait } from "../view/cast.js";
import { summarise } from "../waits.js";
import { make } from "./dom.js";

/** One side of a race. */
export interface Lap {
  readonly name: string;
  readonly waits: readonly Wait[];
  readonly startupMs: number;
  readonly stats: Stats;
}

const COLOURS = ["#ffcf4a", "#8fc4ff"];
const CHART = { width: 420, height: 150, left: 44, top: 22, bottom: 130 };

const milliseconds = (ms: number): string => `${Math.round(ms)} ms`;
const percent = (share: number): string => `${Math.round(100 * share)}%`;
const inPlay = ({ waits }: Lap): Wait[] => waits.filter(({ at }) => at > 0);

const MEASURES: Record<string, (lap: Lap) => string> = {
  Requests: ({ waits }) => String(waits.length),
  "GPU hits": ({ stats, waits }) => percent(stats.gpuHits / waits.length),
  "Mean wait in play": (lap) => milliseconds(summarise(inPlay(lap)).meanMs),
  "95th percentile": (lap) => milliseconds(summarise(inPlay(lap)).p95Ms),
  "Loading screen": ({ startupMs }) => milliseconds(startupMs),
  "Models downloaded": ({ stats }) => `${(stats.downloadedBytes / 1e6).toFixed(1)} MB`,
  "Deciding at the end": ({ stats }) => stats.policy.name,
};

/** The verdict, the chart and the table. The second lap is LRU's. */
export function raceResult(laps: readonly Lap[], seconds: number): Node[] {
  const [ours, theirs] = laps.map((lap) => summarise(inPlay(lap)).meanMs);
  const verdict =
    theirs > 0
      ? `${laps[0].name} waited ${(ours / theirs).toFixed(2)}× as long as LRU`
      : "The race was too short to compare";
  const names = laps.map(({ name }, index) => {
    const cell = make("th", "", `● ${name}`);
    cell.style.color = COLOURS[index];
    return cell;
  });
  const rows = Object.entries(MEASURES).map(([label, measure]) =>
    make("tr", "", ...[label, ...laps.map(measure)].map((text) => make("td", "", text))),
  );
  const table = make("table", "", make("tr", "", make("th", ""), ...names), ...rows);
  return [make("h2", "", verdict), chart(laps, seconds), table];
}

function chart(laps: readonly Lap[], seconds: number): Node {
  const { width, height, left, top, bottom } = CHART;
  const total = (lap: Lap): number => inPlay(lap).reduce((sum, { ms }) => sum + ms, 0);
  const most = Math.max(1, ...laps.map(total));
  const lines = laps.map((lap, index) => {
    let sum = 0;
    const steps = inPlay(lap).map(({ at, ms }) => {
      const x = left + ((width - left) * at) / (1000 * seconds);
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
    label(width, height - 4, `${seconds} s of play`),
    ...lines,
  );
}

function svg(tag: string, attributes: object, ...children: (Node | string)[]): Node {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}
