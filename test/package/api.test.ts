import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ENTRIES } from "../../scripts/build/entries.js";
import { buildLibrary } from "../../scripts/build/library.js";
import { PACKAGE, ROOT } from "./project.js";

/** Every exported declaration and every type that one mentions, without comments. */
function publicApi(folder: string) {
  buildLibrary(folder);
  const entry = join(folder, "all.d.ts");
  const lines = ENTRIES.map(({ specifier, source }) => {
    const module = source.replace("src/", "./").replace(/\.ts$/, ".js");
    return `export * as ${specifier.replace(/\W/g, "_")} from "${module}";`;
  });
  writeFileSync(entry, lines.join("\n"));
  const compilerOptions = {
    module: "nodenext",
    lib: ["ES2023", "DOM"],
    types: [],
    skipLibCheck: true,
  };
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(ROOT, "package.json"),
    configObject: {
      projectFolder: ROOT,
      mainEntryPointFilePath: entry,
      newlineKind: "lf",
      compiler: { overrideTsconfig: { compilerOptions, files: [entry] } },
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: "report",
        reportFolder: folder,
        reportTempFolder: join(folder, "temp"),
      },
    },
  });
  Extractor.invoke(config, {
    localBuild: true,
    messageCallback: (message) => (message.handled = true),
  });
  const report = readFileSync(join(folder, "report.api.md"), "utf8");
  const code = /```ts\n(.*)```/s.exec(report)![1];
  return {
    declarations: `${code.replace(/^ *\/\/.*\n/gm, "").trim()}\n`,
    undocumented: Array.from(code.matchAll(/\(undocumented\)\n(.*)/g), ([, line]) => line.trim()),
  };
}

test("the public API is documented, and is the committed one; `npm run api:update` accepts a change", async () => {
  const folder = join(ROOT, `.cache/api-${process.pid}`);
  try {
    const { declarations, undocumented } = publicApi(folder);
    await expect(declarations).toMatchFileSnapshot("public-api.txt");
    expect(undocumented, "members without TSDoc").toEqual([]);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
});

// npm enforces the range of an optional peer even for a game that never packs.
test("a game's own sharp or Vite, of any version, does not stop the install", () => {
  expect(PACKAGE.peerDependencies).toMatchObject({ sharp: "*", vite: "*" });
});
