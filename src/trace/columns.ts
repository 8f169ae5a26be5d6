import { excerpt } from "./format.js";

/** Where a table's fields are. Columns count from 0, and a missing one is -1. */
export interface Columns {
  readonly id: number;
  readonly time: number;
  /** A date, where `time` has only the time of day. */
  readonly date: number;
  readonly size: number;
  readonly status: number;
  readonly method: number;
  /** Missing if the header names no unit. */
  readonly msPerUnit: number | undefined;
  readonly bytesPerUnit: number;
}

export const NO_COLUMNS: Columns = {
  id: 0,
  time: -1,
  date: -1,
  size: -1,
  status: -1,
  method: -1,
  msPerUnit: undefined,
  bytesPerUnit: 1,
};

/** The surest name comes first. Beside a URL, `id` is the row's number. */
const ID_NAMES = [
  /^(cs|client|http|request|clientrequest)?(request)?(url|uri|uristem|path)$/,
  /^(asset|model|file|object|obj|resource)(id|name|url|path|key)?$|^key$/,
  /^id$/,
];
const TIME =
  /^(?:t|ts|(?:event|request|start|unix|edgestart)?(?:time|timestamp)|datetime|epoch)(?:utc|local|iso8601|in)?(s|sec|secs|seconds|ms|msec|millis|milliseconds|us|micros|microseconds|ns|nanos|nanoseconds|min|minutes)?$/;
const SIZE =
  /^(?:(?:obj|object|file|asset|response)?size|(?:sc|file|body|response|edgeresponse)?bytes(?:sent)?|contentlength)(?:in)?(b|bytes|kb|kib|mb|mib)?$/;
const STATUS = /^(sc|http|response|edgeresponse)?status(code)?$/;
const METHOD = /^(cs|http|request|clientrequest)?method$/;

const MS_PER_UNIT: [RegExp, number][] = [
  [/^s/, 1000],
  [/^min/, 60_000],
  [/^(us|micro)/, 1e-3],
  [/^n/, 1e-6],
  [/^m/, 1],
];
const BYTES_PER_UNIT: Record<string, number | undefined> = {
  kb: 1e3,
  kib: 1024,
  mb: 1e6,
  mib: 2 ** 20,
};

/** Finds the columns by their names. Nothing, if these are not the names of a trace's columns. */
export function findColumns(
  titles: readonly string[],
  warn: (message: string) => void,
): Columns | undefined {
  const names = titles.map((title) =>
    title
      .toLowerCase()
      .replace(/[µμ]/, "u")
      .replace(/[^a-z\d]/g, ""),
  );
  const find = (kind: RegExp): number => names.findIndex((name) => kind.test(name));
  const ids = ID_NAMES.map((kind) => names.flatMap((name, at) => (kind.test(name) ? at : [])));
  const [id = -1, rival] = ids.slice(0, 2).flat().length > 0 ? ids.slice(0, 2).flat() : ids[2];
  const [clock, day, size] = [TIME, /^date$/, SIZE].map(find);
  const [time, date] = clock < 0 ? [day, -1] : [clock, day];
  if (id < 0 || (time < 0 && size < 0 && names.length > 1)) return undefined;
  const [status, method] = [STATUS, METHOD].map(find);
  const known = [id, time, date, size, status, method, ...ids.flat()];
  // A column under another name may well be the missing one, and guessing would misread it.
  if (Math.min(time, size) < 0 && names.some((name, at) => name && !known.includes(at))) {
    const missing = time < 0 ? "time" : "size";
    throw new Error(`The header has no column named ${missing}: ${excerpt(titles.join())}`);
  }
  if (rival !== undefined) {
    const [used, other] = [titles[id], titles[rival]].map((title) => excerpt(title.trim()));
    warn(`The column ${used} names the asset. If ${other} should, rename the first.`);
  }
  const unit = TIME.exec(names[time] ?? "")?.[1] ?? "";
  const msPerUnit = MS_PER_UNIT.find(([start]) => start.test(unit))?.[1];
  const bytesPerUnit = BYTES_PER_UNIT[SIZE.exec(names[size] ?? "")?.[1] ?? ""] ?? 1;
  return { id, time, date, size, status, method, msPerUnit, bytesPerUnit };
}
