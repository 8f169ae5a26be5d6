import type { Command } from "commander";
import { readdirSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { messageOf, QuestCacheError } from "../util/errors.js";
import { formatSize } from "../util/size.js";
import { checkFolder, checkOutput, writeOutput } from "../build/files.js";
import { note, showProgress, warn } from "../build/terminal.js";
import { describeModel, type ModelFacts } from "../build/manifest/describe-model.js";

interface Options {
  readonly out: string;
  readonly base?: string;
}

const MODEL_FILE = /\.(?:glb|gltf)$/i;

export function addManifest(program: Command): void {
  program
    .command("manifest")
    .description("List a folder's models with content hashes, so that none needs revalidating.")
    .argument("<dir>", "a folder of .glb and .gltf files, searched with its subfolders")
    .requiredOption("--out <file>", "the JSON file to write, for cache.describe()")
    .option("--base <url>", "where the game finds that folder (default: beside the page)")
    .addHelpText("after", "\nExample:\n  questcache manifest public --out public/manifest.json")
    .action(writeManifest);
}

async function writeManifest(folder: string, { out, base }: Options): Promise<void> {
  const refuse = (message: string): QuestCacheError => new QuestCacheError("corrupt", message);
  checkFolder("<dir>", folder);
  const models = findModels(folder);
  if (models.length === 0) throw refuse(`"${folder}" holds no .glb or .gltf file.`);
  checkOutput(
    out,
    "file",
    models.map((model) => join(folder, model)),
  );

  const prefix = base ? base.replace(/\/?$/, "/") : "";
  const assets: (ModelFacts & { id: string })[] = [];
  const faults: string[] = [];
  for (const [index, model] of models.entries()) {
    showProgress("Hashing models", index / models.length);
    const path = join(folder, model);
    try {
      const facts = await describeModel(path);
      if (!facts.version) warn(`${path} gets no version: it uses an absolute URL.`);
      assets.push({ id: prefix + model.replace(/[%?#]/g, encodeURIComponent), ...facts });
    } catch (error) {
      // The message may quote the file, which may be anything.
      faults.push(messageOf(error).replace(/\p{Cc}+/gu, " "));
    }
  }
  if (faults.length > 0) throw refuse(["No manifest was written.", ...faults].join("\n  "));

  const manifest = { format: "questcache-manifest", version: 1, assets };
  await writeOutput(out, `${JSON.stringify(manifest, null, 2)}\n`);
  const bytes = assets.reduce((sum, { fileBytes }) => sum + fileBytes, 0);
  note(`Wrote ${out}: ${assets.length} model(s), ${formatSize(bytes)}`);
}

/** Sorted paths with forward slashes. Links are followed; hidden names, like `._wolf.glb`, are not. */
function findModels(folder: string, ancestors: readonly string[] = []): string[] {
  const real = realpathSync(folder);
  if (ancestors.includes(real)) return [];
  return readdirSync(folder)
    .filter((name) => !name.startsWith(".") && name !== "node_modules")
    .sort()
    .flatMap((name) => {
      const path = join(folder, name);
      if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) {
        return findModels(path, [...ancestors, real]).map((model) => `${name}/${model}`);
      }
      return MODEL_FILE.test(name) ? [name] : [];
    });
}
