import type { Asset } from "../core/asset.js";
import { checkName, optional } from "../util/checks.js";
import { EMPTY_CONTEXT, type Context, type Point } from "../core/context.js";
import type { Observer, TierView } from "../core/policy/policy.js";
import { formatSize, parseSize, type Size } from "../util/size.js";
import { assetLines, relativeId } from "./asset-lines.js";
import { TRACE_VERSION, type TraceEvent } from "./events.js";

/** What the recorder needs of a `QuestCache`. */
export interface Recordable {
  observe(observer: Observer): () => void;
  inspect(): {
    readonly context: Context;
    readonly assets: readonly Asset[];
    readonly gpu?: TierView;
    readonly disk?: TierView;
    copies(asset: Asset): number;
  };
}

export interface RecordOptions {
  /** Any label. In a replay, sessions of one player share a disk tier and what was learned. */
  readonly player?: string;
  /** Recording stops, with a warning, once the events take this much. `"32MB"` by default. */
  readonly maxSize?: Size;
}

export interface Recording {
  /** The session so far, as JSON Lines. Recording goes on. */
  export(): Promise<Blob>;
  /** What was recorded can still be exported. */
  stop(): void;
}

/** A player who only moves is written down this often, and before each request. */
const POSITION_EVERY_MS = 250;
const PLACED_WITHIN_MS = 30_000;
/** The latest events stay objects, because a request learns its position only later. */
const OPEN_EVENTS = 1000;

/**
 * Records a play session for `questcache simulate` and `questcache train`. Nothing is sent anywhere.
 *
 * @example
 * ```ts
 * import { record } from "questcache/trace";
 *
 * const recording = record(cache);
 * // After the playtest:
 * const link = document.createElement("a");
 * link.href = URL.createObjectURL(await recording.export());
 * link.download = "playtest.jsonl";
 * link.click();
 * ```
 */
export function record(cache: Recordable, options: RecordOptions = {}): Recording {
  const maxLength = parseSize("maxSize", options.maxSize ?? "32MB");
  const player = optional("player", options.player, checkName);
  const start = cache.inspect();
  const startedAt = new Date().toISOString();
  const began = performance.now();
  const base = typeof document === "undefined" ? undefined : document.baseURI;
  const now = (): number => Math.round(performance.now() - began);

  const chunks: Blob[] = [];
  const recent: TraceEvent[] = [];
  let length = 0;
  const write = (event: TraceEvent): void => {
    if (length > maxLength) return;
    if ((length += lineOf(event).length) > maxLength) {
      stop();
      console.warn(`QuestCache: the recording reached ${formatSize(maxLength)} and has stopped.`);
    } else if (recent.push(event) > 2 * OPEN_EVENTS) {
      chunks.push(new Blob([recent.splice(0, OPEN_EVENTS).map(lineOf).join("")]));
    }
  };

  let context = start.context;
  let written = EMPTY_CONTEXT;
  let writtenAt = -Infinity;
  const writeContext = (): void => {
    if (context === written) return;
    const change = changeOf(written, context);
    written = context;
    if (Object.keys(change).length > 0)
      write({ type: "context", t: (writtenAt = now()), ...change });
  };

  /** Every asset that the trace will describe, with its count of live copies. */
  const copies = new Map<Asset, number>();
  const onRequest = (asset: Asset, position?: Point): void => {
    copies.set(asset, (copies.get(asset) ?? 0) + 1);
    writeContext();
    const id = relativeId(asset.id, base);
    write({ type: "request", t: now(), id, position: position && rounded(position) });
  };
  const onDescribe = (asset: Asset): void => {
    if (asset.sites.length > 0 && !copies.has(asset)) copies.set(asset, 0);
  };
  const stop = cache.observe({
    onDescribe,
    onRequest,
    onPlace(asset, position) {
      const id = relativeId(asset.id, base);
      const since = now() - PLACED_WITHIN_MS;
      const request = recent.find(
        (event) =>
          event.type === "request" && event.id === id && !event.position && event.t >= since,
      );
      if (request) Object.assign(request, { position: rounded(position) });
    },
    onRelease(asset) {
      const live = copies.get(asset);
      if (!live) return;
      copies.set(asset, live - 1);
      write({ type: "release", t: now(), id: relativeId(asset.id, base) });
    },
    onContext(next) {
      const moved =
        next.zone === context.zone &&
        sameJson(next.quests, context.quests) &&
        sameJson(next.travel?.position, context.travel?.position);
      context = next;
      if (!moved || now() - writtenAt >= POSITION_EVERY_MS) writeContext();
    },
  });

  writeContext();
  for (const asset of start.assets) {
    onDescribe(asset);
    for (let live = start.copies(asset); live > 0; live--) onRequest(asset);
  }

  return {
    async export() {
      writeContext();
      const { viewDistance } = context;
      // Assets come first in the file but are written last, when their sizes have been measured.
      const head: TraceEvent[] = [
        { type: "session", version: TRACE_VERSION, startedAt, player, viewDistance },
        ...assetLines([...copies.keys()], cache.inspect(), base),
      ];
      return new Blob([head.map(lineOf).join(""), ...chunks, recent.map(lineOf).join("")], {
        type: "application/jsonl",
      });
    },
    stop() {
      writeContext();
      stop();
    },
  };
}

function lineOf(event: TraceEvent): string {
  return `${JSON.stringify(event)}\n`;
}

function sameJson(a: unknown, b: unknown): boolean {
  return a === b || JSON.stringify(a) === JSON.stringify(b);
}

/** The fields that differ, with `null` for one that was cleared. */
function changeOf(before: Context, after: Context): Record<string, unknown> {
  const change: Record<string, unknown> = {};
  for (const field of ["zone", "position", "quests", "viewDistance", "travel"] as const) {
    if (!sameJson(before[field], after[field])) change[field] = after[field] ?? null;
  }
  if (change.position && after.position) change.position = rounded(after.position);
  return change;
}

function rounded([x, y, z]: Point): Point {
  const round = (value: number): number => Math.round(value * 1000) / 1000;
  return [round(x), round(y), round(z)];
}
