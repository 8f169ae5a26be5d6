import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Random } from "../../../src/util/random.js";
import type { Trace } from "../../../src/trace/events.js";
import { filesOf, type Learner } from "../../../src/train/training-output.js";

const FOLDER = fileURLToPath(new URL("../../../.cache/papers/", import.meta.url));

export interface TrainedFolder {
  readonly folder: string;
  readonly cpuSeconds: number;
  readonly bytes: number;
}

export function folderOf(workload: string, method: string): string {
  return join(FOLDER, workload, method);
}

/** Trains on the whole trace, with the code and the settings of `questcache train`. */
export async function train(
  workload: string,
  [method, learn]: readonly [string, Learner],
  trace: Trace,
  gpuBudget?: number,
): Promise<TrainedFolder> {
  console.error(`Training ${method} on ${workload}`);
  const before = process.cpuUsage();
  const files = filesOf(method, await learn(trace, { random: new Random(1), gpuBudget }));
  const { user, system } = process.cpuUsage(before);
  const folder = folderOf(workload, method);
  await mkdir(folder, { recursive: true });
  let bytes = 0;
  for (const [name, content] of Object.entries(files)) {
    await writeFile(join(folder, name), content);
    bytes += Buffer.byteLength(content);
  }
  return { folder, cpuSeconds: (user + system) / 1e6, bytes };
}
