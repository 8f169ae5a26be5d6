import { Random } from "../util/random.js";
import { NETWORK_FILE, TABLE_FILE, TABLE_VERSION } from "../forecast/model-folder/folder.js";
import type { Trace } from "../trace/events.js";
import { writeModelFolder } from "./model-folder.js";
import { splitSessions } from "./sessions.js";
import type { Trainer, TrainOptions } from "./trainer.js";

export interface LearnOptions extends Pick<TrainOptions, "gpuBudget" | "onProgress"> {
  readonly random: Random;
  /** Scales how long training runs. 1 by default. */
  readonly effort?: number;
}

/** What a method learns from a game's traces. */
export interface TrainingOutput {
  readonly network: Uint8Array;
  readonly table: object;
  /** Paragraphs for the model card. */
  readonly about: readonly string[];
}

export type Learner = (trace: Trace, options: LearnOptions) => Promise<TrainingOutput>;

/** The files of a model folder, by name. */
export function filesOf(
  method: string,
  { network, table }: TrainingOutput,
): Record<string, Uint8Array | string> {
  const record = { method, version: TABLE_VERSION, networkBytes: network.length, ...table };
  return { [NETWORK_FILE]: network, [TABLE_FILE]: JSON.stringify(record) };
}

/** Holds out sessions, learns from the others, and writes the folder with its card. */
export function trainerOf(method: string, learn: Learner): Trainer {
  return async (trace, options) => {
    const random = new Random(options.seed);
    const split = await splitSessions(trace, random);
    const output = await learn(split.training, { ...options, random });
    const files = filesOf(method, output);
    return writeModelFolder({ policy: method, files, about: output.about, split }, options);
  };
}
