/** Why something failed. Codes are stable; messages are for people and may change. */
export type ErrorCode =
  | "invalid-argument"
  | "disposed"
  | "aborted"
  | "http"
  | "network"
  | "timeout"
  | "corrupt"
  | "parse"
  | "storage"
  | "policy"
  | "model"
  | "trace"
  | "stale"
  | "budget"
  | "too-large"
  | "unsupported";

/**
 * Every error and warning that QuestCache raises.
 *
 * @example
 * ```ts
 * try {
 *   await cache.spawn("models/wolf.glb");
 * } catch (error) {
 *   if (error instanceof QuestCacheError && error.code === "http") console.log(error.url);
 * }
 * ```
 */
export class QuestCacheError extends Error {
  override readonly name = "QuestCacheError";
  readonly code: ErrorCode;
  /** The file at fault, when there is one. */
  readonly url: string | undefined;

  constructor(code: ErrorCode, message: string, details: { url?: string; cause?: unknown } = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.url = details.url;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function corrupt(url: string, reason: string, cause?: unknown): QuestCacheError {
  return new QuestCacheError("corrupt", `${url} is corrupt: ${reason}.`, { url, cause });
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is QuestCacheError {
  return error instanceof QuestCacheError && codes.includes(error.code);
}

/** Whether the fault lies with the link, the server or the device, and so may go by itself. */
export function isPassing(error: unknown): boolean {
  if (!hasCode(error, "http")) return hasCode(error, "network", "timeout", "storage");
  return Number(error.cause) >= 500 || error.cause === 408 || error.cause === 429;
}

export function abortedError(url: string): QuestCacheError {
  return new QuestCacheError("aborted", `The load of ${url} was aborted.`, { url });
}

export function disposedError(url: string): QuestCacheError {
  const message = `Could not load ${url}: the cache or its scene was disposed.`;
  return new QuestCacheError("disposed", message, { url });
}

/** An error that names the field, what it must be and what it was. */
export function invalid(field: string, expected: string, value: unknown): QuestCacheError {
  return new QuestCacheError(
    "invalid-argument",
    `${field} must be ${expected}, but got ${show(value)}.`,
  );
}

function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.slice(0, 80));
  if (Array.isArray(value)) {
    const items = value.slice(0, 4).map((item) => (Array.isArray(item) ? "[…]" : show(item)));
    return `[${items.join(", ")}${value.length > 4 ? ", …" : ""}]`;
  }
  if (typeof value === "function") return "a function";
  return typeof value === "object" && value !== null ? "an object" : String(value);
}
