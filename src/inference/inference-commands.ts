import type { Model, Tensors } from "../core/ports.js";
import type { ModelFiles } from "./model-files.js";

type Opener = (files: ModelFiles) => Promise<Model> | Model | undefined;

/** What a worker does with its one policy model, whichever runtime it has. */
export class InferenceCommands {
  readonly #open: Opener;
  #model: Model | undefined;
  #lastRun: Promise<unknown> = Promise.resolve();

  constructor(open: Opener) {
    this.#open = open;
  }

  /** False if this runtime does not have the model's operators. */
  async loadModel(files: ModelFiles): Promise<boolean> {
    return !!(this.#model = await this.#open(files));
  }

  /** Runs take turns, as onnxruntime demands. `ms` leaves out the wait for the turn. */
  infer(inputs: Tensors): Promise<{ outputs: Tensors; ms: number }> {
    const run = this.#lastRun.then(async () => {
      const start = performance.now();
      return { outputs: await (this.#model as Model).run(inputs), ms: performance.now() - start };
    });
    this.#lastRun = run.catch(() => {});
    return run;
  }
}
