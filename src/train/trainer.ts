import type { Trace } from "../trace/events.js";

export interface TrainOptions {
  /** The folder to write. */
  readonly out: string;
  /** By default, the budget at which LRU hits about half the time. */
  readonly gpuBudget?: number;
  readonly seed: number;
  /** `done` runs from 0 to 1 within each stage. */
  readonly onProgress?: (stage: string, done: number) => void;
}

export interface TrainResult {
  /** The model card, as Markdown. */
  readonly card: string;
}

export type Trainer = (trace: Trace, options: TrainOptions) => Promise<TrainResult>;
