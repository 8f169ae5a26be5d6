import { invalid } from "../core/errors.js";
import { TRACE_VERSION, type TraceEvent } from "./events.js";
import { detach, excerpt, Incomplete, parseIsoDate, type LineParser } from "./format.js";

interface Layout {
  /** `undefined` for one id a line. */
  readonly separator: string | undefined;
  /** Columns count from 0, and a missing one is -1. */
  readonly time: number;
  readonly id: number;
  readonly size: number;
  readonly columns: number;
  readonly msPerUnit: number;
  /** The header and the title lines above it. */
  readonly skip: number;
}

const SEPARATORS = [",", ";", "\t", "|", " "];
const TIME = /^(?:t|ts|time|timestamp)(s|sec|seconds|ms|millis|milliseconds|us|ns)?$/;
const ID = /^(?:id|objid|objectid|assetid|asset|key|url)$/;
const SIZE = /^(?:size|objsize|objectsize|bytes|sizebytes)$/;
const MS_PER_UNIT: Record<string, number> = { m: 1, u: 1e-3, n: 1e-6 };
const NUMBER = /^\+?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i;

/** Parses a CSV file or a list of ids, given its first non-blank lines, into one session. */
export function plainParser(
  firstLines: readonly string[],
  warn: (message: string) => void,
): LineParser {
  const layout = layoutOf(firstLines);
  const { separator, columns } = layout;
  if (separator && layout.size < 0) warn("The table has no size column, so every size is 1.");
  const sizes = new Map<string, number>();
  let skip = layout.skip;
  let rows = 0;
  let start = 0;
  let latest = -Infinity;

  return (line) => {
    if (skip > 0 && skip--) return [];
    if (line === "*") return [];
    const fields = separator ? split(line, separator) : [line];
    if (fields.every((field) => field === "")) return [];
    const needed = Math.max(layout.time, layout.id, layout.size) + 1;
    if (fields.length < needed || fields[needed - 1] === "") {
      throw new Incomplete(`Expected ${columns} fields, but the line is ${excerpt(line)}.`);
    }
    if (fields.length > columns && fields.slice(columns).some((field) => field !== "")) {
      throw new Error(`Expected ${columns} fields, but found ${fields.length}: ${excerpt(line)}`);
    }
    const id = fields[layout.id];
    if (id === "") throw invalid("id", "a non-empty string", id);
    const time = layout.time < 0 ? rows * 1000 : parseTime(fields[layout.time], layout.msPerUnit);
    const size = layout.size < 0 ? 1 : parseBytes(fields[layout.size]);

    // Server logs are often written a little out of order.
    if (time >= latest) latest = time;
    else warn("Time runs backwards. Rows are replayed in the order of their lines.");

    const events: TraceEvent[] = [];
    if (rows++ === 0) {
      start = time;
      const startedAt = new Date(time).toJSON() ?? undefined;
      events.push({ type: "session", version: TRACE_VERSION, startedAt });
    }
    if (sizes.get(id) !== size) {
      const asset = { type: "asset", id: detach(id), fileBytes: size, gpuBytes: size } as const;
      sizes.set(asset.id, size);
      events.push(asset);
    }
    events.push({ type: "use", t: latest - start, id });
    return events;
  };
}

function layoutOf(lines: readonly string[]): Layout {
  for (const [index, line] of lines.entries()) {
    for (const separator of SEPARATORS) {
      const header = line.includes(separator) && readHeader(line, separator);
      if (header) return { ...header, skip: index + 1 };
    }
  }
  const [first] = lines;
  const separator = SEPARATORS.find((candidate) => {
    const fields = first.split(candidate).map((field) => field.trim());
    return fields.length === 3 && NUMBER.test(fields[0]) && NUMBER.test(fields[2]);
  });
  if (separator)
    return { separator, time: 0, id: 1, size: 2, columns: 3, msPerUnit: 1000, skip: 0 };
  if ([",", ";", "\t"].some((mark) => lines.every((line) => line.includes(mark)))) {
    throw new Error(`A table needs the header time,id,size, but it begins ${excerpt(first)}.`);
  }
  const skip = /^"?id"?$/i.test(first) ? 1 : 0;
  return { separator, time: -1, id: 0, size: -1, columns: 1, msPerUnit: 1000, skip };
}

function readHeader(line: string, separator: string): Omit<Layout, "skip"> | undefined {
  const names = line.split(separator).map((name) => name.toLowerCase().replace(/[^a-z\d]/g, ""));
  const [time, id, size] = [TIME, ID, SIZE].map((kind) => names.findIndex((n) => kind.test(n)));
  if (id < 0 || (time < 0 && size < 0)) return undefined;
  // A column under another name may well be the missing one, and guessing would misread it.
  if (Math.min(time, size) < 0 && names.filter(Boolean).length > 2) {
    const missing = time < 0 ? "time" : "size";
    throw new Error(`The header has no column named ${missing}: ${excerpt(line)}`);
  }
  const unit = TIME.exec(names[time] ?? "")?.[1] ?? "s";
  const msPerUnit = MS_PER_UNIT[unit[0]] ?? 1000;
  return { separator, time, id, size, columns: names.length, msPerUnit };
}

function split(line: string, separator: string): string[] {
  if (separator === " ") return line.split(/ +/);
  if (!line.includes('"')) return line.split(separator).map((field) => field.trim());
  const field = new RegExp(
    ` *(?:"((?:[^"]|"")*)" *|(?![ "])([^${separator}]*))([${separator}]|$)`,
    "y",
  );
  const fields = [];
  for (;;) {
    const match = field.exec(line);
    if (!match) throw new Incomplete(`A quote is not closed: ${excerpt(line)}`);
    fields.push((match[1]?.replaceAll('""', '"') ?? match[2]).trim());
    if (match[3] === "") return fields;
  }
}

function parseTime(field: string, msPerUnit: number): number {
  // A comma is a decimal mark, unless three digits follow: then it could mark thousands.
  const number = field.includes(",") ? field.replace(/,(?!\d{3}$)/, ".") : field;
  const ms = NUMBER.test(number) ? Number(number) * msPerUnit : parseIsoDate(field);
  if (Number.isFinite(ms)) return ms;
  throw invalid("time", "a number such as 1250.5, or a date such as 2026-01-01T18:00:00Z", field);
}

function parseBytes(field: string): number {
  const bytes = NUMBER.test(field) && !/^[1-9]\d{0,2}\.000$/.test(field) ? Number(field) : NaN;
  if (Number.isSafeInteger(bytes)) return bytes;
  throw invalid("size", "a whole number of bytes, without a unit or thousands marks", field);
}
