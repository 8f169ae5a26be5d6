import { deadline } from "./watchdog.js";

const PATIENCE_MS = 10_000;

/** Code in a chunk of its own. It is requested at the first `get`, and its users can do without it. */
export class LazyModule<Module> {
  /** Missing until it has arrived. */
  module: Module | undefined;
  readonly #load: () => Promise<Module>;
  readonly #onMissing: (cause: unknown) => void;
  #loading: Promise<unknown> | undefined;

  constructor(load: () => Promise<Module>, onMissing: (cause: unknown) => void) {
    this.#load = load;
    this.#onMissing = onMissing;
  }

  /** Gives undefined if the code has failed to come, or is very late. The next call may get it. */
  async get(): Promise<Module | undefined> {
    const late = (): Error => new Error("it is late");
    await (this.#loading ??= deadline(this.#request(), PATIENCE_MS, late).catch(this.#onMissing));
    return this.module;
  }

  #request(): Promise<unknown> {
    return this.#load().then(
      (module) => (this.module = module),
      (cause: unknown) => {
        this.#loading = undefined;
        throw cause;
      },
    );
  }
}
