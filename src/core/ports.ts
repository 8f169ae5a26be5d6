import type { Cancel } from "../util/cancel.js";

/** Real in the browser, virtual in the simulator. */
export interface Clock {
  /** Milliseconds since the session began. */
  now(): number;
  /** Milliseconds since 1970, for policies that follow the time of day. */
  date(): number;
  /** Runs the task after this many milliseconds, unless it is cancelled first. */
  after(ms: number, task: () => void): Cancel;
  /** Resolves when the main thread has time to spare, and not before a loading screen has ended. */
  turn?(): Promise<void>;
}

/** Keeps what a policy has learned between visits. Values are JSON and carry their own version. */
export interface Memory {
  /** Resolves to `undefined` when nothing is kept or storage fails. */
  load(key: string): Promise<unknown>;
  /** Writes in the background. A failure is a warning, and never an exception. */
  save(key: string, value: unknown): void;
}

/** A float32 array of any shape. */
export interface Tensor {
  /** The values, with the last axis changing fastest. */
  readonly data: Float32Array;
  /** The length of each axis. */
  readonly dims: readonly number[];
}

/** A model's inputs or outputs, by name. */
export type Tensors = Readonly<Record<string, Tensor>>;

/** An open ONNX model. */
export interface Model {
  /** Leaves the inputs untouched. Rejects with the code `model` if they do not fit the graph. */
  run(inputs: Tensors): Promise<Tensors>;
  /** Frees the model. It cannot be run afterwards. */
  dispose(): void;
}

/** Runs ONNX models: in a worker in the browser, in process in Node. Locations are URLs or paths. */
export interface Runtime {
  /** Where the shipped forecast model is. */
  readonly defaultModel: string;
  /** Gets a file, such as an atlas. Rejects if it is missing or larger than 32 MB. */
  read(location: string): Promise<Uint8Array>;
  /** Gets a model ready to run. Rejects if its file cannot be had or is not a usable model. */
  open(location: string): Promise<Model>;
}
