import { messageOf, QuestCacheError } from "../../util/errors.js";
import { Rpc, type Commands } from "../../util/rpc.js";
import { startWorker } from "./start-worker.js";

/** Ten times what starting the wasm takes on a slow phone. */
const ANSWER_TIMEOUT_MS = 45_000;

/** Calls a worker's commands. Every call settles, even if the worker dies or falls silent. */
export class WorkerClient<Remote extends Commands<Remote>> {
  readonly #url: string;
  readonly #signal: AbortSignal;
  readonly #stopping = new AbortController();
  readonly #started: Promise<Rpc<Remote>>;

  constructor(url: string, signal: AbortSignal) {
    this.#url = url;
    this.#signal = signal;
    this.#started = this.#start();
    this.#started.catch(() => {});
  }

  async call<Name extends keyof Remote & string>(
    command: Name,
    args: Parameters<Remote[Name]>,
  ): Promise<Awaited<ReturnType<Remote[Name]>>> {
    const rpc = await this.#started;
    const timer = setTimeout(() => this.#fail("timeout", "it does not answer"), ANSWER_TIMEOUT_MS);
    try {
      return await rpc.call(command, args);
    } catch (cause) {
      if (cause instanceof QuestCacheError) throw cause;
      throw this.#errorOf("model", messageOf(cause));
    } finally {
      clearTimeout(timer);
    }
  }

  stop(): void {
    this.#fail("model", "it was stopped");
  }

  async #start(): Promise<Rpc<Remote>> {
    const { signal } = this.#stopping;
    const worker = await startWorker(this.#url).catch((cause: unknown) => {
      throw this.#errorOf("model", messageOf(cause));
    });
    const rpc = new Rpc<Remote>(worker);
    worker.onerror = (event) => {
      // Otherwise the game's own error handler would hear of it.
      event.preventDefault();
      this.#fail("model", event.message || "it is missing, blocked or not a script");
    };
    for (const ending of [this.#signal, signal]) {
      const end = (): void => {
        worker.terminate();
        rpc.stop(ending.reason);
      };
      if (ending.aborted) end();
      ending.addEventListener("abort", end);
    }
    return rpc;
  }

  #fail(code: "model" | "timeout", why: string): void {
    this.#stopping.abort(this.#errorOf(code, why));
  }

  #errorOf(code: "model" | "timeout", why: string): QuestCacheError {
    return new QuestCacheError(code, `The worker ${this.#url} failed: ${why}.`, { url: this.#url });
  }
}
