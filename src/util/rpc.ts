import { messageOf, QuestCacheError, type ErrorCode } from "./errors.js";

/** A worker, or a worker's global scope. */
export interface Port {
  postMessage(message: unknown, options: { transfer: never[] }): void;
  addEventListener(type: "message", listener: (event: { data: unknown }) => void): void;
}

export type Commands<T> = { [Name in keyof T]: (...args: never[]) => unknown };

interface Message {
  readonly id: number;
  /** A reply has none. */
  readonly command?: string;
  readonly value?: unknown;
  readonly error?: { readonly message: string; readonly code?: ErrorCode; readonly url?: string };
}

const transfers = new WeakMap<object, readonly object[]>();

/** Marks the buffers in a result, or in a list of arguments, that move instead of being copied. */
export function transfer<T extends object>(value: T, buffers: readonly object[]): T {
  transfers.set(value, buffers);
  return value;
}

/** Calls the commands of another thread, and answers its calls to those of `locals`. */
export class Rpc<Remote extends Commands<Remote>> {
  readonly #port: Port;
  readonly #locals: readonly object[];
  readonly #pending = new Map<number, (reply: Message | Error) => void>();
  #nextId = 0;
  #failure: Error | undefined;

  constructor(port: Port, ...locals: object[]) {
    this.#port = port;
    this.#locals = locals;
    port.addEventListener("message", ({ data }) => {
      const message = data as Message | null;
      if (message?.command) void this.#answer(message.id, message.command, message.value);
      else if (message) this.#pending.get(message.id)?.(message);
    });
  }

  /** Whether any call is still open. */
  get isWaiting(): boolean {
    return this.#pending.size > 0;
  }

  call<Name extends keyof Remote & string>(
    command: Name,
    args: Parameters<Remote[Name]>,
  ): Promise<Awaited<ReturnType<Remote[Name]>>> {
    return new Promise((resolve, reject) => {
      if (this.#failure) throw this.#failure;
      const id = this.#nextId++;
      this.#post({ id, command, value: args });
      this.#pending.set(id, (reply) => {
        this.#pending.delete(id);
        if (reply instanceof Error) reject(reply);
        else if (!reply.error) resolve(reply.value as Awaited<ReturnType<Remote[Name]>>);
        else if (!reply.error.code) reject(new Error(reply.error.message));
        else reject(new QuestCacheError(reply.error.code, reply.error.message, reply.error));
      });
    });
  }

  /** Open and later calls reject with `reason`. */
  stop(reason: Error): void {
    this.#failure ??= reason;
    for (const settle of this.#pending.values()) settle(reason);
  }

  async #answer(id: number, command: string, args: unknown): Promise<void> {
    try {
      const local = this.#locals.find((commands) => command in commands);
      if (!local) throw new Error("it is from another release");
      const run = Reflect.get(local, command) as () => unknown;
      this.#post({ id, value: await Reflect.apply(run, local, args as unknown[]) });
    } catch (error) {
      const { code, url } = error instanceof QuestCacheError ? error : ({} as QuestCacheError);
      this.#post({ id, error: { message: messageOf(error), code, url } });
    }
  }

  #post(message: Message): void {
    const transfer = (transfers.get(message.value as object) ?? []) as never[];
    this.#port.postMessage(message, { transfer });
  }
}
