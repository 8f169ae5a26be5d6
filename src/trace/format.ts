import type { TraceEvent } from "./events.js";

/** Turns one non-blank, trimmed line into the events it stands for. Throws if the line is bad. */
export type LineParser = ((line: string) => readonly TraceEvent[]) & HeldBack;

/** What a parser returns for a line whose events `end` will give. */
export const HELD: readonly TraceEvent[] = [];

export interface HeldBack {
  /** The events that could not be given before the end of the file, in batches. */
  end?: (() => Iterable<readonly TraceEvent[]>) | undefined;
}

/** A fault that a cut-off line would show. It is forgiven at the very end of a file. */
export class Incomplete extends Error {}

export function excerpt(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

/** Milliseconds since 1970, or NaN. A date without a zone is UTC, so that every machine agrees. */
export function parseIsoDate(text: string): number {
  const match = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d?:[\d:.]+) ?(Z|[+-]\d\d:?\d\d)?)?$/i.exec(text);
  if (!match) return NaN;
  // Spreadsheets write the hour without a leading zero.
  const [, day, time = "00:00", zone = "Z"] = match;
  return Date.parse(`${day}T${time.replace(/^\d:/, "0$&")}${zone}`);
}

/** V8 copies anything shorter. */
const SHORTEST_SLICE = 13;

/** A copy to keep. A slice of a line would hold on to the whole chunk that it was read from. */
export function detach(text: string): string {
  return text.length < SHORTEST_SLICE ? text : (JSON.parse(JSON.stringify(text)) as string);
}
