import { messageOf, QuestCacheError } from "../../util/errors.js";
import { Rpc } from "../../util/rpc.js";
import { startWorker } from "../../inference/browser/start-worker.js";
import { deadline } from "../../util/watchdog.js";
import type { ModelCommands } from "./commands.js";
import { DECODERS } from "./decoders.js";

export interface ModelWorkerOptions {
  url(): string;
  readonly database: string;
  warn(warning: QuestCacheError): void;
}

type Name = keyof ModelCommands;
type Result<N extends Name> = Promise<Awaited<ReturnType<ModelCommands[N]>>>;

/** Loads wait for the worker, so one whose script does not come is soon given up. */
const START_MS = 5000;

/** Runs `ModelCommands` in a worker, or on this thread if the worker cannot start or dies. */
export class ModelWorker {
  readonly #options: ModelWorkerOptions;
  readonly #started: Promise<Rpc<ModelCommands> | undefined>;
  #worker: Worker | undefined;
  #rpc: Rpc<ModelCommands> | undefined;
  #local: Promise<ModelCommands> | undefined;
  #failure: Error | undefined;
  #disposed = false;

  constructor(options: ModelWorkerOptions) {
    this.#options = options;
    const silence = (): Error => new Error("it does not answer");
    this.#started = deadline(this.#start(), START_MS, silence).catch((cause: unknown) => {
      this.#giveUp(cause);
      return undefined;
    });
  }

  /** Arguments are copied, never moved, so a call can be made again after the worker's death. */
  async call<N extends Name>(name: N, ...args: Parameters<ModelCommands[N]>): Result<N> {
    try {
      const rpc = await this.#started;
      if (rpc) return await rpc.call(name, args);
    } catch (error) {
      if (error !== this.#failure) throw error;
    }
    if (this.#disposed) throw this.#failure;
    const local = await (this.#local ??= this.#startLocally());
    return Reflect.apply(local[name], local, args) as Result<N>;
  }

  dispose(): void {
    this.#disposed = true;
    this.#giveUp("the cache was disposed");
    this.#local?.then((local) => local.close()).catch(() => {});
  }

  async #start(): Promise<Rpc<ModelCommands> | undefined> {
    const worker = (this.#worker = await startWorker(this.#options.url()));
    if (this.#failure) {
      worker.terminate();
      return undefined;
    }
    worker.onerror = (event) => {
      // Otherwise the game's own error handler would hear of it.
      event.preventDefault();
      this.#giveUp(event.message || "it is missing, blocked or not a script");
    };
    const rpc = (this.#rpc = new Rpc<ModelCommands>(worker, DECODERS));
    await rpc.call("open", [this.#options.database]);
    return rpc;
  }

  async #startLocally(): Promise<ModelCommands> {
    const local = new (await import("./commands.js")).ModelCommands(DECODERS);
    local.open(this.#options.database);
    return local;
  }

  #giveUp(cause: unknown): void {
    if (this.#failure) return;
    const message = `Models are prepared on the main thread, because the worker failed: ${messageOf(cause)}`;
    const failure = (this.#failure = new QuestCacheError("unsupported", message, { cause }));
    this.#worker?.terminate();
    this.#rpc?.stop(failure);
    if (!this.#disposed) this.#options.warn(failure);
  }
}
