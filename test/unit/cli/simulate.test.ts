import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { hasSharedData, NO_SHARED_DATA, sharedPath } from "../../support/shared-data.js";
import { questcache, scratch } from "./harness.js";

const file = scratch();
const rows = ["a", "b", "a", "c", "b", "a"].map((id, at) => `${at * 60},${id},1000000\n`);
const CSV = `time,id,size\n${rows.join("")}`;
const trace = file("trace.csv", CSV);

async function results(...args: string[]) {
  const { stdout, stderr, code } = await questcache("simulate", ...args, "--json");
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout).results;
}

test("--json prints the contract's fields for each policy, in the order asked for", async () => {
  const instant = { requests: 6, diskHits: 0, meanWaitMs: 0, p95WaitMs: 0 };
  expect(await results(trace, "--policy", "lru,belady", "--gpu-budget", "2MB")).toMatchObject([
    { policy: "lru", gpuHits: 1, networkLoads: 5, downloadedBytes: 5e6, ...instant },
    { policy: "belady", gpuHits: 2, networkLoads: 4, downloadedBytes: 4e6, ...instant },
  ]);
});

test("a disk tier saves downloads, and a profile makes loads take time", async () => {
  const args = [trace, "--policy", "lru", "--gpu-budget", "2MB", "--disk-budget", "1GB"];
  const [result] = await results(...args, "--profile", "low-end");
  expect(result).toMatchObject({ gpuHits: 1, diskHits: 2, networkLoads: 3, downloadedBytes: 3e6 });
  expect(result.p95WaitMs).toBeGreaterThan(5000);
});

test("the table has a row for each budget and policy", async () => {
  const args = ["--policy", "lru", "--policy", "fifo", "--gpu-budget", "3MB,2MB"];
  expect((await questcache("simulate", trace, ...args)).stdout).toMatchInlineSnapshot(`
    "6 requests, no disk tier, prefetch on, instant loads (add --profile for waits).

    Policy  GPU budget  Hit rate  GPU hits  Disk hits  Network  Downloaded
    lru           2 MB     16.7%         1          0        5        5 MB
    fifo          2 MB     33.3%         2          0        4        4 MB
    lru           3 MB     50.0%         3          0        3        3 MB
    fifo          3 MB     50.0%         3          0        3        3 MB
    "
  `);
});

test("a budget without its unit gets a warning", async () => {
  const { stderr, code } = await questcache(
    "simulate",
    trace,
    "--policy",
    "lru",
    "--gpu-budget",
    "14",
  );
  expect([code, stderr]).toEqual([0, expect.stringContaining("Did you mean 14MB?")]);
});

test("the report recommends no budget below what live copies pin", async () => {
  const lines = [
    { type: "session", version: 1 },
    ...["a", "b", "c"].map((id) => ({ type: "asset", id, fileBytes: 1e6, gpuBytes: 1e6 })),
    ..."abc"
      .repeat(20)
      .split("")
      .map((id, t) => ({ type: "request", t, id })),
  ];
  const pinning = file("pins.jsonl", lines.map((line) => JSON.stringify(line)).join("\n"));
  const report = file("pins.html");
  await questcache(
    "simulate",
    pinning,
    "--policy",
    "lru",
    "--gpu-budget",
    "1MB,4MB",
    "--report",
    report,
  );
  expect(readFileSync(report, "utf8")).toMatch(/pin up to 3 MB.*<td>lru<\/td><td>4 MB/s);
});

test("a sweep ends at a budget that holds a whole session", async () => {
  const swept = await results(trace, "--policy", "lru", "--sweep");
  expect(swept).toHaveLength(10);
  expect(swept.at(-1)).toMatchObject({ gpuBudget: 3e6, gpuHits: 3 });
});

test("the report stands alone, names the budget needed and keeps file names as text", async () => {
  const args = ["--policy", "lru", "--sweep", "--profile", "desktop"];
  const report = file("new/report.html");
  await questcache("simulate", file("a&lt;b.csv", CSV), ...args, "--report", report);
  const html = readFileSync(report, "utf8");
  expect(html).toContain("a&#38;lt;b.csv");
  expect(html).toContain("<td>lru</td><td>3 MB</td><td>–</td>");
  expect(html.match(/role="img"/g)).toHaveLength(5);
  expect(html).not.toMatch(/<script|<link|src=|href=|NaN/);
});

test("a trace with no request gives zeros, a warning and a sound report", async () => {
  const empty = file("empty.jsonl", '{"type":"session","version":1}\n');
  const args = ["--policy", "lru", "--sweep", "--report", file("empty.html")];
  const { code, stdout, stderr } = await questcache("simulate", empty, ...args);
  expect([code, stderr]).toEqual([0, expect.stringContaining("no request")]);
  expect(stdout + readFileSync(file("empty.html"), "utf8")).not.toMatch(/NaN|undefined/);
});

test("a warning is printed once, and leaves the JSON whole", async () => {
  const cut = file("cut.csv", `${CSV}400,d`);
  const args = ["--policy", "lru,fifo", "--gpu-budget", "0", "--json"];
  const { stdout, stderr } = await questcache("simulate", cut, ...args);
  expect(stderr.match(/warning: .*cut.csv:8: The last line is cut off/g)).toHaveLength(1);
  expect(JSON.parse(stdout).results[1].requests).toBe(6);
});

const budget = ["--gpu-budget", "1MB"];

test.each<[string[], number, RegExp]>([
  [[trace], 2, /give --gpu-budget/],
  [budget, 2, /missing required argument/],
  [[trace, "--gpu-budget", "-5"], 2, /--gpu-budget.*such as 120MB/],
  [[trace, "--gpu-budget", "1,5GB"], 2, /A comma separates budgets/],
  [[trace, "--gpu-budget", "1,000"], 2, /A comma separates budgets/],
  [[trace, ...budget, "--policy", "lur"], 2, /"lur" is not one of lru, /],
  [[trace, ...budget, "--profile", "slow"], 2, /low-end/],
  [[trace, ...budget, "--sweep"], 2, /cannot be used with/],
  [[file("none.csv"), ...budget], 1, /none.csv: There is no such file/],
  [[file("bad.csv", `${CSV}1,a,big\n`), ...budget], 1, /bad.csv:8: size must be/],
  [[trace, ...budget, "--model", file("none")], 1, /--model must be a folder/],
  [[trace, ...budget, "--model", file("broken/policy.onnx", "x").slice(0, -12)], 1, /broken/],
  [[trace, ...budget, "--report", trace], 1, /it is also an input/],
  [[trace, ...budget, "--report", `${trace}/report.html`], 1, /trace.csv is a file/],
])("mistake %# gets an exit code and a cause, with no stack trace", async (args, code, cause) => {
  const result = await questcache("simulate", ...args);
  expect(result).toEqual({ code, stdout: "", stderr: expect.stringMatching(cause) });
  expect(result.stderr).not.toMatch(/^\s+at /m);
  expect(readFileSync(trace, "utf8")).toBe(CSV);
});

describe("on published traces", () => {
  test.for([
    ["lirs/gli.trace.gz", "1000", [5341, 2819]],
    ["cache2k/web07.trace.gz", "300", [44_223, 33_582]],
  ] as const)("%s has LRU's and Belady's known misses", async ([name, slots, misses], { skip }) => {
    skip(!hasSharedData, NO_SHARED_DATA);
    const args = ["--policy", "lru,belady", "--gpu-budget", slots];
    const found = await results(sharedPath("traces", name), ...args);
    expect(found.map(({ networkLoads }) => networkLoads)).toEqual(misses);
  });
});
