import { readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { QuestCacheError } from "../util/errors.js";
import { folderOpener, NETWORK_FILE, TABLE_FILE } from "../forecast/model-folder/folder.js";
import type { Format, Opener, Trained } from "../forecast/model-folder/folder.js";

const TRAINED = ["learned", "imitation", "reinforcement", "sequence"];

/** The folder with a model for the policy: `model` itself, or its subfolder of that name. */
export async function findModel(policy: string, model: string): Promise<string | undefined> {
  const candidates = [join(model, policy), model];
  const owners = await Promise.all(candidates.map(trainedFor));
  if (owners.includes(policy)) return candidates[owners.indexOf(policy)];
  const others = TRAINED.map((name) => trainedFor(join(model, name)));
  if ([...owners, ...(await Promise.all(others))].some(Boolean)) return undefined;
  const message = `${model} holds no ${NETWORK_FILE}. Name a folder that "questcache train" wrote.`;
  throw new QuestCacheError("model", message, { url: model });
}

/** The policy that a folder's network was trained for, if it has a network. */
async function trainedFor(folder: string): Promise<string | undefined> {
  const network = await stat(join(folder, NETWORK_FILE)).catch(() => undefined);
  if (!network) return undefined;
  const table = await readFile(join(folder, TABLE_FILE)).catch(() => undefined);
  if (!table) return "learned";
  try {
    const { method, networkBytes = network.size } = JSON.parse(new TextDecoder().decode(table));
    // Training `forecast` into a used folder replaces the network and leaves the old table.
    const hasAtlas = await stat(join(folder, "atlas.json")).then(Boolean, () => false);
    if (hasAtlas && networkBytes !== network.size) return "learned";
    if (TRAINED.includes(method)) return method;
    throw new Error(`its method is ${JSON.stringify(method)}, not one of ${TRAINED.join(", ")}.`);
  } catch (cause) {
    const url = join(folder, TABLE_FILE);
    const message = `${url} is damaged, so train the model again: ${String(cause)}`;
    throw new QuestCacheError("model", message, { url, cause });
  }
}

/** Opens the folder once, however many sessions use it. */
export function sharedOpener<Table>(format: Format<Table>, folder: string): Opener<Table> {
  const open = folderOpener(format, folder);
  let opened: Promise<Trained<Table>> | undefined;
  return async (runtime) => {
    const { table, model } = await (opened ??= open(runtime));
    return { table, model: { run: (inputs) => model.run(inputs), dispose() {} } };
  };
}
