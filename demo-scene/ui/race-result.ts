import { formatSize } from "questcache";
import { lateModels, waitedMs, type Lap } from "../race/lap.js";
import { BUSY_FRAMES_PER_SECOND, verdict, whyDrawn } from "../race/verdict.js";
import type { Settings } from "../settings.js";
import { make, seconds } from "./dom.js";

const COLOURS = ["#ffcf4a", "#8fc4ff"];
const CHART = { width: 360, height: 116, left: 40, top: 22, bottom: 96 };
const METHOD =
  "The verdict counts waits during play. Time until play leaves out the download of code, and " +
  "texture memory is the peak of all loaded textures. Neither side loads sounds.";
const UNEVEN_START =
  "This machine is busy, so the side that began first may have lengthened the other's time until play.";
const NEVER_LEARNED =
  "The policy model was not ready before the race ended, so it decided nothing.";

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
  "Time until play": ({ untilPlayMs = 0 }) => seconds(untilPlayMs),
  "Models needed": ({ waits }) => String(waits.length),
  "Late models": (lap) => String(lateModels(lap)),
  "Time waited": (lap) => seconds(waitedMs(lap)),
  Downloaded: ({ downloadedBytes }) => formatSize(downloadedBytes),
  "Texture memory": ({ textureBytes }) => formatSize(textureBytes),
  "Frames a second": ({ framesPerSecond }) => framesPerSecond.toFixed(1),
  Policy: policies,
  Runtime: ({ runtime = "none" }) => WORDS[runtime] ?? runtime,
};

/** Where several policies decided in turn, each comes with its time. */
function policies({ policyMs }: Lap): string {
  const turns = Object.entries(policyMs).map(([name, ms], _, all) => {
    const time = all.length > 1 ? ` ${seconds(ms).replace(" ", "\u00a0")}` : "";
    return (WORDS[name] ?? name) + time;
  });
  return turns.join(", then ") || "none";
}

/** The verdict, the chart and the table. A race with a fault has only its cause. */
export function raceResult(
  names: readonly string[],
  laps: readonly Lap[],
  { policy, seconds: length }: Settings,
): Node[] {
  const heading = make("h2", "", verdict(names, laps));
  const fault = laps.find((lap) => lap.fault)?.fault;
  if (fault) return [heading, make("p", "fault", fault)];
  const heads = names.map((name, index) => {
    const cell = make("th", "", name);
    cell.style.color = COLOURS[index];
    return cell;
  });
  const rows = Object.entries(MEASURES).map(([label, measure]) =>
    make("tr", "", ...[label, ...laps.map(measure)].map((text) => make("td", "", text))),
  );
  const table = make("table", "", make("tr", "", make("th", ""), ...heads), ...rows);
  const isStandIn = policy === "learned" && !laps[0].policyMs.learned;
  const notes = [whyDrawn(names, laps), isStandIn && NEVER_LEARNED].flatMap((note) =>
    note ? make("p", "note", note) : [],
  );
  const isBusy = laps.some(({ framesPerSecond }) => framesPerSecond < BUSY_FRAMES_PER_SECOND);
  const caveat = isBusy ? [make("p", "method", UNEVEN_START)] : [];
  return [heading, ...notes, table, ...caveat, chart(laps, length), make("p", "method", METHOD)];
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
  const title = "Time waited for models, added up";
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
