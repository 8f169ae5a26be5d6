import { formatSize, type Inspection, type Source, type Stats } from "../index.js";
import { counted, duration, element, percent } from "./dom.js";
import { COLOURS } from "./style.js";

const OVER_BUDGET = "Models in use exceed this budget, so nothing else can be kept.";
const RUNTIMES = { builtin: "the built-in evaluator", onnxruntime: "onnxruntime-web" };

/** Which policy decides, what runs it, and why if it is a stand-in. */
export function decider({ policy }: Stats, { inference, fallbackReason }: Inspection): Node[] {
  const runtime = inference && !fallbackReason ? `, on ${RUNTIMES[inference]}` : "";
  return [row(`Policy: ${policy.name}${runtime}`), ...notice(fallbackReason)];
}

/** Tier use against budget, hit rates and waits. */
export function gauges(stats: Stats, leftoverBytes: number): Node[] {
  const { gpu, heap, disk, wait, requests } = stats;
  const served: [Source, string, number][] = [
    ["gpu", "GPU", stats.gpuHits],
    ["disk", "disk", stats.diskHits],
    ["network", "network", stats.networkLoads],
  ];
  const keys = served.map(([source, label, count]) => {
    const key = element("span", { className: "key" }, `${label} ${percent(count, requests)}`);
    key.style.setProperty("--colour", COLOURS[source]);
    return key;
  });
  const used = ({ bytes, budget }: Stats["disk"]): string =>
    `${formatSize(bytes)} of ${formatSize(budget)}`;
  const memory = (name: string, use: Stats["gpu"]): Node[] => [
    row(`${name} ${used(use)}`, dim(`${formatSize(use.pinnedBytes)} in use`)),
    bar(Math.max(use.budget, use.bytes), [
      [use.pinnedBytes, "#3f7fe0"],
      [use.bytes - use.pinnedBytes, "#8fc4ff"],
    ]),
    ...notice(use.pinnedBytes > use.budget && OVER_BUDGET),
  ];
  const leftovers = `${formatSize(leftoverBytes)} of it is left from disposed copies`;
  return [
    ...memory("GPU memory", gpu),
    ...(leftoverBytes > 0 ? [row(dim(leftovers))] : []),
    ...memory("Script memory", heap),
    row(`Disk ${used(disk)}`, dim(`${formatSize(stats.downloadedBytes)} downloaded`)),
    bar(disk.budget, [[disk.bytes, "#8fc4ff"]]),
    row(`${counted(requests, "request")}, served from`),
    row(...keys),
    bar(
      requests,
      served.map(([source, , count]) => [count, COLOURS[source]]),
    ),
    row(`Mean wait ${duration(wait.meanMs)}`, `95% of waits under ${duration(wait.p95Ms)}`),
    row(dim(`${stats.prefetches} loaded ahead`), dim(`${stats.evictions} dropped to make room`)),
  ];
}

function notice(text: string | false | undefined): Node[] {
  return text ? [element("p", { className: "notice" }, text)] : [];
}

function dim(text: string): Node {
  return element("span", { className: "dim" }, text);
}

function row(...cells: (Node | string)[]): Node {
  return element("p", { className: "row" }, ...cells.map((cell) => element("span", {}, cell)));
}

function bar(whole: number, parts: [amount: number, colour: string][]): Node {
  const pieces = parts.map(([amount, background]) => {
    const piece = element("div");
    Object.assign(piece.style, { width: percent(amount, whole), background });
    return piece;
  });
  return element("div", { className: "bar" }, ...pieces);
}
