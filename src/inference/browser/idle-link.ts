import { join } from "../../core/chunks.js";
import { messageOf, QuestCacheError } from "../../core/errors.js";
import { MAX_POLICY_FILE_BYTES } from "../../core/limits.js";
import { formatSize } from "../../core/size.js";
import { withoutCredentials } from "./start-worker.js";

/** Requests come in bursts, so the link counts as free only after a short silence. */
const QUIET_MS = 150;
/** In a game that is never silent, any moment without a request will do after this long. */
const PATIENCE_MS = 10_000;
const TURN_MS = 500;
/** Up to here a download is dropped for a request; past it, finishing costs less than repeating. */
const DROP_BELOW_BYTES = 64_000;
/** Past here a file is too large to finish ahead of a request, so it is left unread meanwhile. */
const PAUSE_ABOVE_BYTES = 256_000;
const STALL_MS = 20_000;
const NETWORK_RETRIES = 2;
const RETRY_AFTER_MS = 500;

/** Downloads files in the gaps between the game's own loads and prefetches. */
export class IdleLink {
  readonly #sleepers = new Set<() => void>();
  readonly #transfers = new Set<Transfer>();
  readonly #users = new Set<string>();
  #freeFrom = 0;
  #turnUntil = 0;
  #closed: QuestCacheError | undefined;

  /** No download starts while either uses the link, but only a request is worth dropping one for. */
  setBusy(user: "request" | "prefetch", busy: boolean): void {
    if (busy) this.#users.add(user);
    else if (!this.#users.delete(user)) return;
    this.#freeFrom = this.#users.size > 0 ? Infinity : performance.now() + QUIET_MS;
    this.#wake();
    if (!busy || user === "prefetch" || performance.now() < this.#turnUntil) return;
    for (const transfer of this.#transfers) {
      if (transfer.droppable && transfer.bytes < DROP_BELOW_BYTES) transfer.abort.abort(DROPPED);
    }
  }

  /** Ends every download, open or yet to come, with `reason`. */
  close(reason: QuestCacheError): void {
    this.#closed = reason;
    this.#wake();
    for (const { abort } of this.#transfers) abort.abort(reason);
  }

  /** Resolves once the link is free. While a request waits, as behind a loading screen, it never is. */
  async turn(): Promise<void> {
    const deadline = performance.now() + PATIENCE_MS;
    for (;;) {
      if (this.#closed) throw this.#closed;
      const now = performance.now();
      const overdue = now >= deadline;
      if (overdue && !this.#users.has("request")) this.#turnUntil = now + TURN_MS;
      if (now >= this.#freeFrom || now < this.#turnUntil) return;
      await this.#sleep(overdue ? PATIENCE_MS : Math.min(this.#freeFrom, deadline) - now);
    }
  }

  /** A file is dropped for a request at most once, so every download ends. */
  async download(url: string, cache?: RequestCache): Promise<Uint8Array<ArrayBuffer>> {
    let droppable = true;
    for (let retries = NETWORK_RETRIES; ;) {
      await this.turn();
      if (this.#closed) throw this.#closed;
      const transfer: Transfer = { abort: new AbortController(), bytes: 0, droppable };
      this.#transfers.add(transfer);
      try {
        return await this.#receive(url, cache, transfer);
      } catch (error) {
        const cause: unknown = transfer.abort.signal.reason ?? error;
        transfer.abort.abort();
        if (cause instanceof QuestCacheError) throw cause;
        if (cause === DROPPED) droppable = false;
        else if (retries-- > 0) await this.#sleep(RETRY_AFTER_MS);
        else {
          const message = `Could not download ${url}: ${messageOf(cause)}`;
          throw new QuestCacheError("network", message, { url, cause });
        }
      } finally {
        this.#transfers.delete(transfer);
      }
    }
  }

  async #receive(
    url: string,
    cache: RequestCache | undefined,
    transfer: Transfer,
  ): Promise<Uint8Array<ArrayBuffer>> {
    const { abort } = transfer;
    const unlessStalled = <Value>(step: Promise<Value>): Promise<Value> => {
      const timer = setTimeout(() => {
        abort.abort(new QuestCacheError("timeout", `The download of ${url} stalled.`, { url }));
      }, STALL_MS);
      return step.finally(() => clearTimeout(timer));
    };
    const response = await unlessStalled(
      fetch(withoutCredentials(url), { cache, priority: "low", signal: abort.signal }),
    );
    checkResponse(url, response);
    const chunks: Uint8Array<ArrayBuffer>[] = [];
    for (const reader = response.body?.getReader(); reader;) {
      const { value } = await unlessStalled(reader.read());
      if (!value) break;
      chunks.push(value);
      transfer.bytes += value.length;
      checkSize(url, transfer.bytes);
      if (transfer.bytes > PAUSE_ABOVE_BYTES) await this.turn();
    }
    return join(chunks);
  }

  #sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#sleepers.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, ms);
      this.#sleepers.add(wake);
    });
  }

  #wake(): void {
    for (const wake of this.#sleepers) wake();
  }
}

interface Transfer {
  readonly abort: AbortController;
  readonly droppable: boolean;
  bytes: number;
}

const DROPPED = "dropped";

function checkResponse(url: string, { ok, status, headers }: Response): void {
  if (!ok) throw new QuestCacheError("http", `${url} answered with status ${status}.`, { url });
  checkSize(url, Number(headers.get("content-length")));
  if (headers.get("content-type")?.startsWith("text/html")) {
    const message = `${url} answered with an HTML page, so the file is probably not deployed.`;
    throw new QuestCacheError("corrupt", message, { url });
  }
}

function checkSize(url: string, bytes: number): void {
  if (bytes <= MAX_POLICY_FILE_BYTES) return;
  const message = `${url} is over the limit of ${formatSize(MAX_POLICY_FILE_BYTES)}.`;
  throw new QuestCacheError("too-large", message, { url });
}
