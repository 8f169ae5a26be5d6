import { join } from "../../util/chunks.js";
import { messageOf, QuestCacheError, type ErrorCode } from "../../util/errors.js";
import { MAX_POLICY_FILE_BYTES } from "../../util/limits.js";
import { formatSize } from "../../util/size.js";
import { withoutCredentials } from "./start-worker.js";

const STALL_MS = 20_000;
const NETWORK_RETRIES = 2;
const RETRY_AFTER_MS = 500;

/** Downloads a policy's or a runtime's file at low priority. It ends in bytes or a coded error. */
export async function fetchFile(
  url: string,
  signal: AbortSignal,
  cache?: RequestCache,
): Promise<Uint8Array<ArrayBuffer>> {
  for (let retries = NETWORK_RETRIES; ; retries--) {
    signal.throwIfAborted();
    const attempt = new AbortController();
    const abort = (): void => attempt.abort(signal.reason);
    signal.addEventListener("abort", abort);
    try {
      return await receive(url, cache, attempt);
    } catch (error) {
      const cause: unknown = attempt.signal.reason ?? error;
      if (cause instanceof QuestCacheError) throw cause;
      const message = `Could not download ${url}: ${messageOf(cause)}`;
      if (retries === 0) throw new QuestCacheError("network", message, { url, cause });
    } finally {
      signal.removeEventListener("abort", abort);
      attempt.abort();
    }
    await new Promise((resume) => setTimeout(resume, RETRY_AFTER_MS));
  }
}

async function receive(
  url: string,
  cache: RequestCache | undefined,
  attempt: AbortController,
): Promise<Uint8Array<ArrayBuffer>> {
  const fault = (code: ErrorCode, what: string): QuestCacheError =>
    new QuestCacheError(code, `${url} ${what}.`, { url });
  const unlessStalled = <Value>(step: Promise<Value>): Promise<Value> => {
    const timer = setTimeout(() => attempt.abort(fault("timeout", "has stalled")), STALL_MS);
    return step.finally(() => clearTimeout(timer));
  };
  const checkSize = (bytes: number): void => {
    if (bytes <= MAX_POLICY_FILE_BYTES) return;
    throw fault("too-large", `is over the limit of ${formatSize(MAX_POLICY_FILE_BYTES)}`);
  };
  const { ok, status, headers, body } = await unlessStalled(
    fetch(withoutCredentials(url), { cache, priority: "low", signal: attempt.signal }),
  );
  if (!ok) throw fault("http", `answered with status ${status}`);
  if (headers.get("content-type")?.startsWith("text/html")) {
    throw fault("corrupt", "answered with an HTML page, so the file is probably not deployed");
  }
  checkSize(Number(headers.get("content-length")));
  const chunks: Uint8Array[] = [];
  for (let reader = body?.getReader(), bytes = 0; reader;) {
    const { value } = await unlessStalled(reader.read());
    if (!value) break;
    chunks.push(value);
    checkSize((bytes += value.length));
  }
  return join(chunks);
}
