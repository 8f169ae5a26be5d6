// Whether the commands and the manifest's reader keep pace with large games.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { formatManifest } from "../../../src/build/manifest/list-folder.js";
import { formatSize } from "../../../src/util/size.js";
import { sceneryFiles } from "../../browser/harness/level-files.js";
import { richModel } from "../../browser/harness/release.js";
import { buildLevel } from "../../support/level.js";
import { RawLevel } from "../../support/raw-level.js";
import { table } from "../report/markdown.js";
import { machine } from "../slow-browser.js";
import { inBrowser } from "./browser.js";

const MANIFEST_FILES = 20_000;
const REPORT_MEMORY = `process.on("exit", () => console.log("\\n" + process.resourceUsage().maxRSS))`;

/** Each writes an input of this size into a folder, and returns the command for it. */
const JOBS: [
  label: string,
  size: number,
  write: (folder: string, size: number) => Promise<string[]>,
][] = [
  [
    "`pack`, N distinct models",
    20,
    async (folder, size) => {
      mkdirSync(join(folder, "art"));
      for (let at = 1; at <= size; at++) {
        writeFileSync(join(folder, `art/${at}.glb`), await richModel(`model ${at}`, at));
      }
      return ["pack", "art"];
    },
  ],
  [
    "`level`, N real objects",
    1000,
    async (folder, size) => {
      await (await buildLevel(sceneryFiles(1), size, 4)).write(join(folder, "level.glb"));
      return ["level", "level.glb"];
    },
  ],
  [
    "`level`, N distinct meshes and materials",
    500,
    async (folder, size) => {
      const level = new RawLevel();
      for (let at = 0; at < size; at++) {
        const material = level.add("materials", { name: `paint ${at}` });
        level.place({ name: `wall ${at}`, mesh: level.triangle("wall", at + 1, { material }) });
      }
      writeFileSync(join(folder, "level.gltf"), level.gltf());
      return ["level", "level.gltf"];
    },
  ],
];

/** Runs the built command, with its start-up, at a usual size and at ten times that. */
export async function commandScaling(): Promise<string> {
  const command = join(import.meta.dirname, "../../../dist/cli/bundle/main.js");
  const rows = [];
  for (const [label, usual, write] of JOBS) {
    for (const size of [usual, 10 * usual]) {
      const cwd = mkdtempSync(join(tmpdir(), "questcache-bench-"));
      // This keeps the packer's work cache in the folder, so that no run gains from another.
      mkdirSync(join(cwd, "node_modules"));
      const args = [...(await write(cwd, size)), "--out", "out"];
      const began = performance.now();
      const flags = ["--import", `data:text/javascript,${REPORT_MEMORY}`, command, ...args];
      const output = execFileSync(process.execPath, flags, {
        cwd,
        stdio: ["ignore", "pipe", "ignore"],
      });
      const seconds = (performance.now() - began) / 1000;
      const peak = 1024 * Number(String(output).trim().split("\n").at(-1));
      const sizes = [peak, bytesIn(join(cwd, "out"))].map(formatSize);
      rows.push([
        label.replace("N", size.toLocaleString("en")),
        `${seconds.toFixed(1)} s`,
        ...sizes,
      ]);
      rmSync(cwd, { recursive: true });
    }
  }
  return table(["", "Time", "Peak memory", "Output"], rows);
}

/** Reads a manifest in which every tenth file is a packed model, with the CPU slowed 4×. */
export function largeManifest(): Promise<string> {
  const hashOf = (seed: string) => createHash("sha256").update(seed).digest("hex").slice(0, 16);
  const assets = Array.from({ length: MANIFEST_FILES }, (_, at) => {
    const path = `assets/zone-${at % 40}/thing-${at}`;
    const facts = { version: hashOf(path), fileBytes: (at * 7919) % 900_000 };
    const first = [[`parts/${hashOf(`${at}`)}.part.bin`, 1000 + at] as const];
    return at % 10
      ? { id: `${path}.png`, kind: "file" as const, ...facts }
      : { id: `${path}.glb`, ...facts, first, restBytes: 9 * at };
  });
  const text = formatManifest(assets, 1);
  return inBrowser(async (open, server) => {
    server.put({ "manifest.json": text });
    const visits = [];
    for (const visit of ["first", "return"]) {
      const { page, devtools } = await open();
      await devtools.send("Emulation.setCPUThrottlingRate", { rate: 4 });
      const { ms, long } = await page.evaluate(async () => {
        await sleep(1000);
        const tasks: PerformanceEntry[] = [];
        new PerformanceObserver((list) => tasks.push(...list.getEntries())).observe({
          type: "longtask",
        });
        await sleep(50);
        const began = performance.now();
        await attach({ manifest: "manifest.json" }).ready;
        const ms = performance.now() - began;
        await sleep(1000);
        if (warnings.length > 0) throw new Error(warnings[0].message);
        const long = tasks.map(
          ({ startTime, duration }) =>
            `${duration} ms${startTime <= began ? " (the call of `attach`)" : ""}`,
        );
        return { ms, long };
      });
      const tasks = long.length > 0 ? `long tasks of ${long.join(" and ")}` : "no task over 50 ms";
      visits.push(`${(ms / 1000).toFixed(1)} s on a ${visit} visit, with ${tasks}`);
      await page.close();
    }
    const [plain, zipped] = [text.length, gzipSync(text).length].map(formatSize);
    return `It has ${plain}, or ${zipped} gzipped. Reading it takes ${visits.join(", and ")}. In ${machine()}.`;
  });
}

function bytesIn(folder: string): number {
  const files = (readdirSync(folder, { recursive: true }) as string[]).map((name) =>
    statSync(join(folder, name)),
  );
  return files.reduce((sum, file) => sum + (file.isFile() ? file.size : 0), 0);
}
