import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PROFILES } from "../../../src/util/profiles.js";
import { lru } from "../../../src/policies/lru.js";
import { withParseWork } from "../../../src/sim/parse-work.js";
import { simulate } from "../../../src/sim/simulate.js";
import { readTraces } from "../../../src/trace/read.js";

const input = (name: string) => `${import.meta.dirname}/inputs/${name}`;
const folder = mkdtempSync(join(tmpdir(), "questcache-"));

function saved(text: string) {
  writeFileSync(join(folder, "trace"), text);
  return join(folder, "trace");
}

async function read(path: string) {
  const warnings: string[] = [];
  const trace = readTraces([path], { onWarning: ({ message }) => warnings.push(message) });
  const { requests, networkLoads, downloadedBytes } = await simulate(trace, {
    policy: lru,
    gpuBudget: 1e9,
  });
  let lengthMs = 0;
  for await (const events of trace())
    for (const event of events) if ("t" in event) lengthMs = event.t;
  return {
    counts: [requests, networkLoads, downloadedBytes],
    lengthMs,
    warnings: warnings.join("\n"),
  };
}

test.each([
  ["nginx.log", 9000],
  ["cloudfront.log", 9000],
  ["rowid.csv", 29_000],
  ["epoch-ms.csv", 200],
])("%s is three requests for two assets", async (name, lengthMs) => {
  expect(await read(input(name))).toEqual({ counts: [3, 2, 456_400], lengthMs, warnings: "" });
});

const ROWS = [
  [0, "/wolf.glb", 3000],
  [2, "/bear.glb", 1000],
  [4, "/wolf.glb", 3000],
] as const;
const FORMS: Record<
  string,
  [header: string, row: (second: number, url: string, bytes: number) => string]
> = {
  "Apache's combined log": [
    "",
    (s, url, bytes) =>
      `::1 - ann [01/Jan/2026:18:00:0${s} +0100] "GET ${url} HTTP/2.0" 200 ${bytes} "http://a/" "Mozilla/5.0 (X11, Linux)"`,
  ],
  "an S3 log": [
    "",
    (s, url, bytes) =>
      `own bucket [01/Jan/2026:18:00:0${s} +0000] 192.0.2.3 - 3E REST.GET.OBJECT key "GET ${url} HTTP/1.1" 200 - ${bytes} ${bytes} 7 - "-"`,
  ],
  "Cloudflare's JSON": [
    "",
    (s, url, bytes) =>
      JSON.stringify({
        ClientRequestURI: url,
        EdgeResponseBytes: bytes,
        EdgeStartTimestamp: (1767290400 + s) * 1e9,
      }),
  ],
  "Caddy's JSON": [
    "",
    (s, url, size) =>
      JSON.stringify({
        ts: 1767290400 + s,
        request: { method: "GET", uri: url },
        size,
        status: 200,
      }),
  ],
  "microseconds since 1970": [
    "timestamp,path,content_length\n",
    (s, url, bytes) => `${1767290400 + s}000000,${url},${bytes}`,
  ],
  "named units": [
    "Model;Size (kB);Time (ms)\n",
    (s, url, bytes) => `${url};${bytes / 1000};${s * 1000}`,
  ],
  "a date beside a time": [
    "date,time,url,bytes_sent\n",
    (s, url, bytes) => `2026-01-01,18:00:0${s},${url},${bytes}`,
  ],
};

test.each(Object.entries(FORMS))("%s gives the same", async (_, [header, row]) => {
  const { counts, lengthMs } = await read(
    saved(header + ROWS.map((fields) => row(...fields)).join("\n")),
  );
  expect([counts, Math.round(lengthMs)]).toEqual([[3, 2, 4000], 4000]);
});

test("a log's failures are skipped, and a 304 keeps the size", async () => {
  const line = (end: string) =>
    `::1 - - [01/Jan/2026:18:00:00 +0000] "GET /a.glb HTTP/1.1" ${end}\n`;
  const { counts, warnings } = await read(saved(["200 500", "304 -", "404 12"].map(line).join("")));
  expect(counts).toEqual([2, 1, 500]);
  expect(warnings).toContain("not a successful GET");
});

test("a one-column header is no request, and empty sizes are unknown", async () => {
  expect((await read(input("onecol.csv"))).counts).toEqual([3, 2, 2]);
  const { counts, warnings } = await read(input("empty-size-cell.csv"));
  expect(counts).toEqual([5, 3, 3]);
  expect(warnings).toContain("sizes are unknown");
});

test("a slip in a field's name gets a warning that names the field that was meant", async () => {
  const { warnings } = await read(input("typo-site-waypoint.jsonl"));
  expect(warnings).toMatch(/:2: .*"site".*"sites"\?\n.*:4: .*"waypoint".*"waypoints"\?$/);
});

test("a recording without workMs replays near the browser's p95 of 3.9 s", async () => {
  const trace = withParseWork(readTraces([input("demo-recording.jsonl")]), () => {});
  const run = await simulate(trace, { policy: lru, gpuBudget: 14e6, profile: PROFILES.desktop });
  expect(Math.abs(run.wait.p95Ms / 3900 - 1)).toBeLessThan(0.2);
  expect(run.playWait.p95Ms).toBeLessThan(run.openingMs / 4);
  expect(run.peakPinnedBytes).toBeGreaterThan(5e6);
});

test("shared parts are held and downloaded once, and heap sizes are kept to", async () => {
  const part = [{ key: "atlas", bytes: 900 }];
  const lines = ["a", "b", "c"].flatMap((id) => [
    {
      type: "asset",
      id,
      fileBytes: 1000,
      gpuBytes: 1000,
      heapBytes: 400,
      gpuParts: part,
      fileParts: part,
    },
    { type: "use", t: 0, id },
  ]);
  const trace = readTraces([saved(lines.map((line) => JSON.stringify(line)).join("\n"))]);
  const run = (heapBudget?: number) =>
    simulate(trace, { policy: lru, gpuBudget: 1200, heapBudget });
  expect(await run()).toMatchObject({ evictions: 0, downloadedBytes: 1200 });
  expect((await run(800)).evictions).toBe(1);
});
