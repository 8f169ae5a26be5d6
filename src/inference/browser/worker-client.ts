import { QuestCacheError } from "../../core/errors.js";
import type { Call, Commands, Reply } from "./worker.js";

/** Ten times what starting the wasm takes on a slow phone. */
const ANSWER_TIMEOUT_MS = 45_000;

/** Calls the worker's commands. Every call settles, even if the worker dies or falls silent. */
export class WorkerClient {
  readonly #worker: Worker;
  readonly #pending = new Map<number, (reply: Reply | QuestCacheError) => void>();
  readonly #url: string;
  #nextId = 0;
  #failure: QuestCacheError | undefined;

  /** `url` names the worker in errors. */
  constructor(worker: Worker, url: string) {
    this.#worker = worker;
    this.#url = url;
    worker.onmessage = ({ data }: MessageEvent<Reply | null>) => {
      if (data) this.#pending.get(data.id)?.(data);
    };
    worker.onerror = (event) => {
      // Otherwise the game's own error handler would hear of it.
      event.preventDefault();
      const cause = event.message || "it is missing, blocked or not a script";
      this.stop(new QuestCacheError("model", `The worker ${url} failed: ${cause}.`, { url }));
    };
  }

  /** The buffers in `transfer` move to the worker. All else is copied, on the game's thread. */
  call<Name extends keyof Commands>(
    command: Name,
    args: Parameters<Commands[Name]>,
    transfer: ArrayBuffer[] = [],
  ): Promise<Awaited<ReturnType<Commands[Name]>>> {
    return new Promise((resolve, reject) => {
      if (this.#failure) throw this.#failure;
      const id = this.#nextId++;
      const url = this.#url;
      this.#worker.postMessage({ id, command, args } satisfies Call, transfer);
      const timer = setTimeout(() => {
        this.stop(new QuestCacheError("timeout", `The worker ${url} does not answer.`, { url }));
      }, ANSWER_TIMEOUT_MS);
      this.#pending.set(id, (reply) => {
        clearTimeout(timer);
        this.#pending.delete(id);
        if (reply instanceof QuestCacheError) reject(reply);
        else if (reply.error !== undefined) reject(new QuestCacheError("model", reply.error));
        else resolve(reply.value as Awaited<ReturnType<Commands[Name]>>);
      });
    });
  }

  /** Ends the worker. Open and later calls reject with `reason`. */
  stop(reason: QuestCacheError): void {
    this.#failure ??= reason;
    this.#worker.terminate();
    for (const settle of this.#pending.values()) settle(reason);
  }
}
