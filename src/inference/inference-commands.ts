import type { Model, Tensors } from "../core/ports.js";

type Opener = (bytes: Uint8Array, location: string) => Promise<Model> | Model | undefined;

/** What a worker does with policy models, whichever runtime it has. */
export class InferenceCommands {
  readonly #models = new Map<number, Model>();
  readonly #open: Opener;
  #lastRun: Promise<unknown> = Promise.resolve();

  constructor(open: Opener) {
    this.#open = open;
  }

  /** False if this runtime does not have the model's operators. */
  async openModel(id: number, bytes: Uint8Array, location: string): Promise<boolean> {
    const model = await this.#open(bytes, location);
    if (model) this.#models.set(id, model);
    return !!model;
  }

  runModel(id: number, inputs: Tensors): Promise<Tensors> {
    return this.#inTurn(() => {
      const model = this.#models.get(id);
      if (!model) throw new Error("The model was disposed.");
      return model.run(inputs);
    });
  }

  closeModel(id: number): Promise<void> {
    return this.#inTurn(async () => {
      this.#models.get(id)?.dispose();
      this.#models.delete(id);
    });
  }

  /** onnxruntime runs one call at a time, and a model must not be closed in the middle of one. */
  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const run = this.#lastRun.then(work);
    this.#lastRun = run.catch(() => {});
    return run;
  }
}
