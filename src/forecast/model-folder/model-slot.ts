import { messageOf, QuestCacheError } from "../../util/errors.js";
import type { PolicyHost } from "../../core/policy/policy.js";
import type { Opener, Trained } from "./folder.js";

export interface SlotOptions<Table> {
  readonly name: string;
  /** Names what decides until the model runs, and for good if it fails. */
  readonly standIn: string;
  readonly open: Opener<Table>;
  /** Consults the model. Calls never overlap. */
  think(trained: Trained<Table>, host: PolicyHost): Promise<void>;
  /** The model has failed, so what it said must be forgotten. */
  onFailure(): void;
}

/** Looks after a policy's model: opens it, runs it in the background, and gives up on it once. */
export class ModelSlot<Table> {
  readonly #options: SlotOptions<Table>;
  #trained: Trained<Table> | undefined;
  #host: PolicyHost | undefined;
  #thinking = false;
  #stale = false;

  constructor(options: SlotOptions<Table>) {
    this.#options = options;
  }

  get table(): Table | undefined {
    return this.#trained?.table;
  }

  get name(): string {
    return this.#trained ? this.#options.name : this.#options.standIn;
  }

  async start(host: PolicyHost): Promise<void> {
    this.#host = host;
    try {
      this.#trained = await this.#options.open(host.runtime);
      if (!this.#host) this.dispose();
    } catch (cause) {
      this.#giveUp(cause);
    }
  }

  /** Has the model consulted now, or as soon as the run under way has ended. */
  refresh(): void {
    this.#stale = true;
    if (this.#trained && !this.#thinking) this.#host?.track(this.#think());
  }

  dispose(): void {
    this.#trained?.model.dispose();
    this.#trained = this.#host = undefined;
  }

  async #think(): Promise<void> {
    this.#thinking = true;
    try {
      while (this.#stale && this.#trained && this.#host) {
        this.#stale = false;
        await this.#options.think(this.#trained, this.#host);
      }
    } catch (cause) {
      this.#giveUp(cause);
    }
    this.#thinking = false;
  }

  #giveUp(cause: unknown): void {
    const host = this.#host;
    if (!host) return;
    this.dispose();
    this.#options.onFailure();
    const { name, standIn } = this.#options;
    const message = `The ${name} policy cannot run, so "${standIn}" decides: ${messageOf(cause)}`;
    const url = cause instanceof QuestCacheError ? cause.url : undefined;
    host.warn(new QuestCacheError("model", message, { url, cause }));
  }
}
