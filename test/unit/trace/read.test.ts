import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, describe, expect, test } from "vitest";
import { MAX_LINE_LENGTH } from "../../../src/trace/lines.js";
import { readTraces } from "../../../src/trace/read.js";
import { MAX_ASSETS, Sequencer } from "../../../src/trace/sequencer.js";
import { writeTrace } from "../../../src/trace/write.js";

const folder = mkdtempSync(join(tmpdir(), "questcache-"));
afterAll(() => rmSync(folder, { recursive: true }));

async function readPaths(paths: string[]) {
  const warnings: string[] = [];
  const trace = readTraces(paths, { onWarning: ({ message }) => warnings.push(message) });
  const events: any[] = [];
  for await (const batch of trace()) for (const event of batch) events.push(event);
  for await (const _ of trace());
  const outline = events.map(({ type, id, t }) => [type, id, t].join(" ").trim());
  return { events, outline, warnings };
}

function read(...files: (string | Uint8Array)[]) {
  const paths = files.map((_, index) => join(folder, `trace${index}`));
  for (const [index, path] of paths.entries()) writeFileSync(path, files[index]);
  return readPaths(paths);
}

const lines = (...events: object[]) => events.map((event) => `${JSON.stringify(event)}\n`).join("");
const session = { type: "session", version: 1 };
const asset = (id: string, more = {}) => ({
  type: "asset",
  id,
  fileBytes: 1,
  gpuBytes: 2,
  ...more,
});
const at = (t: unknown, type: string, id: string) => ({ type, t, id });
const sites = [{ zone: "vale", position: [1, 2, 3] }];

// Long enough for lines, line breaks and characters to straddle chunks.
const rows = Array.from({ length: 9000 }, (_, index) => [index, `wölf-${index % 7}`, 512]);
const JSONL = lines(
  { ...session, startedAt: "2026-01-01T18:00:00Z", player: "p", viewDistance: 100, extra: 1 },
  ...rows.slice(0, 7).map(([, id]) => asset(`${id}`, { sites, group: "creature", parseMs: 70 })),
  { type: "context", t: 0, position: { x: 0, y: 0, z: 1 }, quests: [{ id: "wolves" }] },
  ...rows.map(([t, id]) => at(t, "use", `${id}`)),
);
const CSV = `time,id,size\n${rows.map((row) => `${row.join()}\n`).join("")}`;
const utf16 = (text: string) => Buffer.from(text, "utf16le");

describe.each([
  ["JSON Lines", JSONL],
  ["CSV", CSV],
  ["a list of ids", rows.map(([, id]) => `${id}\n`).join("")],
])("%s reads the same", (_, text) => {
  test.each<[string, string | Uint8Array]>([
    ["gzipped", gzipSync(text)],
    ["with a byte-order mark", `\uFEFF${text}`],
    ["in UTF-16", utf16(`\uFEFF${text}`)],
    ["in big-endian UTF-16 with no mark, gzipped", gzipSync(utf16(text).swap16())],
    ["with CRLF", text.replaceAll("\n", "\r\n")],
    ["with CR", text.replaceAll("\n", "\r")],
    ["with blank lines and padding", `\n${text.replaceAll("\n", " \n\t\n")}`],
    ["without the last line break", text.trimEnd()],
  ])("%s", async (_, variant) => {
    const { events } = await read(text);
    const result = await read(variant);
    expect(events.filter(({ type }) => type === "use")).toHaveLength(rows.length);
    expect(JSON.stringify(result.events)).toBe(JSON.stringify(events));
    expect(result.warnings).toEqual([]);
  });
});

test.each([
  "time,id,size\n10,a,5\n11.5,b,7\n",
  "10,a,5\n11.5,b,7\n",
  "Playtest 3\nsep=;\nSize;ID;Time\n5;a;10\n;;\n7;b;11,5\n",
  "TIME (ms)\tid\tsize\tnote\n10000\ta\t5\t\n11500\tb\t7.0\tx\n",
  '"time", "id", "size"\n"10", "a", 5\n11.5,"b","7",\n',
  "timestamp|obj_id|obj_size\n1970-01-01 00:00:10|a|5\n1970-01-01T00:00:11.5Z|b|7\n",
])("a table may be spelled %j", async (text) => {
  const { events, outline } = await read(text);
  expect(outline).toEqual(["session", "asset a", "use a 0", "asset b", "use b 1500"]);
  expect(events[3]).toMatchObject({ fileBytes: 7, gpuBytes: 7 });
});

test("ids stay text, and a new size is announced", async () => {
  const { outline } = await read('time,id,size\n0,007,1\n0,7,1\n0,"a,""b",1\n0,7,1\n0,7,2\n');
  expect(outline.filter((line) => line.startsWith("asset"))).toEqual(
    ["007", "7", 'a,"b', "7"].map((id) => `asset ${id}`),
  );
});

test("a list of ids advances a second a line and skips * lines", async () => {
  expect((await read("1\n*\n1\n")).outline).toEqual([
    "session",
    "asset 1",
    "use 1 0",
    "use 1 1000",
  ]);
});

test("asset lines hold for later sessions and files", async () => {
  const { outline, events } = await read(
    lines(
      asset("a", { sites }),
      session,
      asset("b"),
      at(5, "use", "a"),
      session,
      at(1, "use", "b"),
    ),
    lines(at(2, "use", "a")),
  );
  expect(outline.join()).toBe(
    "session,asset a,asset b,use a 5,session,asset a,asset b,use b 1,session,asset a,use a 2",
  );
  expect(events.at(-2).sites).toEqual(sites);
});

test("a session with asset lines of its own is not told of another world", async () => {
  const { outline } = await read(
    lines(session, asset("a"), session, asset("b"), at(0, "use", "b")),
  );
  expect(outline.slice(2)).toEqual(["session", "asset b", "use b 0"]);
});

test("a late asset line lends its sizes to the first request, but not its sites", async () => {
  const { events } = await read(lines(session, at(0, "request", "a"), asset("a", { sites })));
  expect(events[1]).toEqual(asset("a"));
  expect(events[3].sites).toEqual(sites);
});

test("oddities with a plain meaning are warned of once, with their line", async () => {
  const stray = at(9, "release", "a");
  const { outline, warnings } = await read(
    lines(session, asset("a"), stray, stray),
    "time,id\n1,b\n3,b\n2,b\n1,b\n",
  );
  expect(outline.slice(4)).toEqual(["use b 0", ...Array(3).fill("use b 2000")]);
  expect(warnings).toEqual([
    expect.stringMatching(/trace0:3: A release/),
    expect.stringMatching(/trace1:1: .*no size column/),
    expect.stringMatching(/trace1:4: Time runs backwards/),
  ]);
});

test.each([
  ["JSON Lines", JSONL.slice(0, -9)],
  ["a character", Buffer.from(JSONL).subarray(0, -8)],
  ["CSV", CSV.slice(0, -5)],
  ["gzip", gzipSync(CSV).subarray(0, -12)],
])("a cut in %s is a warning and loses only the end", async (_, file) => {
  const { outline, warnings } = await read(file);
  const uses = outline.filter((line) => line.startsWith("use")).length;
  expect(rows.length - uses).toBeOneOf([1, 2, 3]);
  expect(warnings).toEqual([expect.stringMatching(/trace0:\d+: The last line is cut off/)]);
});

const damaged = gzipSync(CSV).fill(0xff, 2000, 2100);

test.each<[string | Uint8Array, RegExp]>([
  [`${lines(session)}\r\n{"type":\n${lines(session)}`, /:3: .*not valid JSON/],
  [`oops\n${lines(session)}`, /:1: .*not valid JSON/],
  [lines(session, asset("a"), at("1", "use", "a")).trimEnd(), /:3: t must be/],
  [lines(session, asset("a", { gpuBytes: -1 })), /:2: asset.gpuBytes must be/],
  [lines(session, { type: "asset", id: "a", fileBytes: 1 }), /:2: .*needs gpuBytes/],
  [lines(session, at(0, "request", "ghost")), /:2: .*sizes of "ghost"/],
  [lines(session, { type: "context", t: 0, position: [0, 0] }), /:2: position must be/],
  [lines(session, at(0, "reqest", "a")), /:2: type must be .*"reqest"/],
  [lines(session, asset("a"), at(9, "use", "a"), at(3, "use", "a")), /:4: t runs backwards/],
  [lines({ ...session, version: 2 }), /:1: version must be 1/],
  [lines({ ...session, startedAt: "01/02/2026" }), /:1: startedAt must be/],
  ["time,id,size\n1,a\n2,b,3\n", /:2: Expected 3 fields/],
  ["time,id,size\n1,a,1,024\n", /:2: Expected 3 fields, but found 4/],
  ["time;id;size\n1;a;1.000\n", /:2: size must be/],
  ["time,id,size\nsoon,a,1\n", /:2: time must be/],
  ["when,what,weight\n1,a,1\n", /:1: A table needs the header/],
  ["time,id,weight\n1,a,1\n", /:1: .*no column named size/],
  [Buffer.from("a\nwölf\n", "latin1"), /:2: This is not UTF-8/],
  [JSON.stringify([session]), /:1: A trace is JSON Lines/],
  [`a\n${"b".repeat(MAX_LINE_LENGTH + 1)}`, /:2: .*longer than the limit/],
  [damaged, /trace0:\d+: /],
  ["\n\n", /trace0: The file holds no events/],
])("bad input %# names its file, line and cause", async (file, message) => {
  await expect(read(file)).rejects.toMatchObject({
    code: "trace",
    message: expect.stringMatching(message),
  });
});

test("a missing file or a folder is named", async () => {
  await expect(readPaths([join(folder, "none")])).rejects.toThrow(/none: There is no such file/);
  await expect(readPaths([folder])).rejects.toThrow(/must be a file/);
});

test("assets past the limit are refused", () => {
  const sequencer = new Sequencer(() => {});
  const add = (id: number) =>
    sequencer.add({ type: "asset", id: `${id}`, fileBytes: 1, gpuBytes: 1 });
  for (let id = 0; id < MAX_ASSETS; id++) add(id);
  expect(() => add(MAX_ASSETS)).toThrow(/limit of 1000000 assets/);
});

test.each(["copy.jsonl", "copy.jsonl.gz"])("a trace written to %s reads back", async (name) => {
  const { events } = await read(JSONL);
  await writeTrace(join(folder, name), () => [events]);
  expect(JSON.stringify((await readPaths([join(folder, name)])).events)).toBe(
    JSON.stringify(events),
  );
});

test("a stored version 1 trace reads field for field", async () => {
  const path = join(import.meta.dirname, "version-1.jsonl");
  const stored = readFileSync(path, "utf8").trim().split("\n");
  expect((await readPaths([path])).events).toEqual(stored.map((line) => JSON.parse(line)));
});

test("a compact line reads as it does with spaces in it", async () => {
  const text = lines(
    session,
    asset("wolf"),
    { type: "context", t: 0.5, position: [-1.25, 0, 3] },
    { type: "context", t: 1, zone: "a zone with a long name", position: [1e-7, 2, 1e21] },
    { type: "context", t: 2, zone: "a zone with a long name", position: [4, 5, -6] },
    { type: "context", t: 3, zone: 'the "vale"', position: [4, 5, 6] },
    at(4, "request", "wolf"),
    at(5.5, "release", "wolf"),
  );
  const { events } = await read(text);
  expect(events).toHaveLength(8);
  expect(events).toEqual((await read(text.replaceAll('":', '": '))).events);
});
