import type { Asset } from "../core/asset.js";
import { checkName, optional } from "../core/checks.js";
import { EMPTY_CONTEXT, type Context, type Point } from "../core/context.js";
import type { Observer } from "../core/policy.js";
import { formatSize, parseSize, type Size } from "../core/size.js";
import { TRACE_VERSION, type AssetEvent, type TraceEvent } from "./events.js";

/** What the recorder needs of a `QuestCache`. */
export interface Recordable {
  observe(observer: Observer): () => void;
  inspect(): {
    readonly context: Context;
    readonly assets: readonly Asset[];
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
const CHUNK_LENGTH = 1 << 16;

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
  let text = "";
  let length = 0;
  const write = (event: TraceEvent): void => {
    if (length > maxLength) return;
    const line = lineOf(event);
    if ((length += line.length) > maxLength) {
      stop();
      console.warn(`QuestCache: the recording reached ${formatSize(maxLength)} and has stopped.`);
    } else if ((text += line).length > CHUNK_LENGTH) {
      chunks.push(new Blob([text]));
      text = "";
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
    onRelease(asset) {
      const live = copies.get(asset);
      if (!live) return;
      copies.set(asset, live - 1);
      write({ type: "release", t: now(), id: relativeId(asset.id, base) });
    },
    onContext(next) {
      const moved = next.zone === context.zone && sameJson(next.quests, context.quests);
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
        ...describe([...copies.keys()], base),
      ];
      return new Blob([head.map(lineOf).join(""), ...chunks, text], { type: "application/jsonl" });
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
  for (const field of ["zone", "position", "quests", "viewDistance"] as const) {
    if (!sameJson(before[field], after[field])) change[field] = after[field] ?? null;
  }
  if (change.position && after.position) change.position = rounded(after.position);
  return change;
}

function rounded([x, y, z]: Point): Point {
  const round = (value: number): number => Math.round(value * 1000) / 1000;
  return [round(x), round(y), round(z)];
}

/** An asset that was never loaded has no measured size, so it gets the mean of the others. */
function describe(assets: readonly Asset[], base: string | undefined): AssetEvent[] {
  const mean = (field: "fileBytes" | "gpuBytes"): number => {
    const sizes = assets.filter((asset) => asset.gpuBytes > 0).map((asset) => asset[field]);
    return sizes.reduce((sum, size) => sum + size, 0) / sizes.length || 1;
  };
  const [meanFile, meanGpu] = [mean("fileBytes"), mean("gpuBytes")];
  return assets.map(({ id, group, sites, fileBytes, gpuBytes, parseMs }) => ({
    type: "asset",
    id: relativeId(id, base),
    fileBytes: Math.round(fileBytes || meanFile),
    gpuBytes: Math.round(gpuBytes || ((fileBytes || meanFile) * meanGpu) / meanFile),
    parseMs: Math.round(parseMs) || undefined,
    group,
    sites: sites.length > 0 ? sites : undefined,
  }));
}

/** Leaves out the page's own address, so that what is learned on a dev server holds in production. */
function relativeId(id: string, base: string | undefined): string {
  if (!base?.startsWith("http")) return id;
  const { href: folder, origin } = new URL(".", base);
  if (!id.startsWith(`${origin}/`)) return id;
  const relative = id.startsWith(folder) ? id.slice(folder.length) : id.slice(origin.length);
  return new URL(relative, base).href === id ? relative : id;
}
