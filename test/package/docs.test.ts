import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, run } from "./project.js";

const pages = [".", "docs", "models"]
  .flatMap((folder) => readdirSync(join(ROOT, folder)).map((name) => `${folder}/${name}`))
  .filter((path) => path.endsWith(".md"))
  .map((path) => ({ path, text: readFileSync(join(ROOT, path), "utf8") }));

/** What a sample may use without introducing it. */
const GIVEN = `
declare const engine: import("@babylonjs/core/Engines/engine.js").Engine;
declare const scene: import("@babylonjs/core/scene.js").Scene;
declare const playerNode: import("@babylonjs/core/Meshes/transformNode.js").TransformNode;
declare const ImportMeshAsync: typeof import("@babylonjs/core/Loading/sceneLoader.js").ImportMeshAsync;
declare const QuestCache: typeof import("questcache").QuestCache;
declare const cache: import("questcache").QuestCache;
declare const signal: AbortSignal;
`;

test("every TypeScript sample in the manual compiles", async () => {
  const folder = join(ROOT, `.cache/samples-${process.pid}`);
  mkdirSync(folder, { recursive: true });
  let count = 0;
  for (const { path, text } of pages) {
    for (const { 1: code, index } of text.matchAll(/^ *```(?:ts|typescript)\r?\n(.*?)^ *```/gms)) {
      // Blank lines in front make an error's line number that of the page.
      const padding = "\n".repeat(text.slice(0, index).split("\n").length);
      const name = `${basename(path)}.${count++}.ts`;
      writeFileSync(join(folder, name), padding + code);
    }
  }
  const compilerOptions = {
    moduleDetection: "force",
    noUnusedLocals: false,
    noUnusedParameters: false,
  };
  const config = { extends: "../../tsconfig.json", compilerOptions, include: ["*.ts"] };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(config));
  writeFileSync(join(folder, "given.d.ts"), GIVEN);
  try {
    await run(folder, "npx", "tsc");
  } finally {
    rmSync(folder, { recursive: true });
  }
  expect(count).toBeGreaterThan(0);
});

test("every link within the manual leads to a file and a heading", () => {
  const broken = pages.flatMap(({ path, text }) =>
    [...withoutCode(text).matchAll(/\]\((?![a-z]+:)([^)#\s]*)(?:#([^)\s]+))?\)/g)]
      .filter(([, file, anchor]) => {
        const target = join(ROOT, file ? join(dirname(path), file) : path);
        return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${path}: ${link.slice(1)}`),
  );
  expect(broken).toEqual([]);
});

function withoutCode(text: string) {
  return text.replace(/^ *```.*?^ *```/gms, "");
}

function anchorsOf(path: string) {
  return [...withoutCode(readFileSync(path, "utf8")).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, "")
      .replaceAll(" ", "-"),
  );
}
