import type { Cancel } from "../util/cancel.js";

/** Real in the browser, virtual in the simulator. */
export interface Clock {
  /** Milliseconds since the session began. */
  now(): number;
  /** Milliseconds since 1970, for policies that follow the time of day. */
  date(): number;
  after(ms: number, task: () => void): Cancel;
  /** Resolves when the main thread has time to spare, and not before a loading screen has ended. */
  turn?(): Promise<void>;
}

/** Keeps what a policy has learned between visits. Values are JSON and carry their own version. */
export interface Memory {
  /** Resolves to `undefined` when nothing is kept or storage fails. */
  load(key: string): Promise<unknown>;
  save(key: string, value: unknown): void;
}

export interface Tensor {
  readonly data: Float32Array;
  readonly dims: readonly number[];
}

export type Tensors = Readonly<Record<string, Tensor>>;

/** An open ONNX model. */
export interface Model {
  /** Leaves the inputs untouched. Rejects with the code `model` if they do not fit the graph. */
  run(inputs: Tensors): Promise<Tensors>;
  dispose(): void;
}

/** Runs ONNX models: in a worker in the browser, in process in Node. Locations are URLs or paths. */
export interface Runtime {
  /** Where the shipped forecast model is. */
  readonly defaultModel: string;
  read(location: string): Promise<Uint8Array>;
  open(location: string): Promise<Model>;
}
