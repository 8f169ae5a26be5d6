import type { Asset } from "../../core/asset.js";
import { QuestCacheError } from "../../util/errors.js";
import { deadline } from "../../util/watchdog.js";

const PARSE_TIMEOUT_MS = 90_000;

/** A decoder that never arrives would keep a load waiting for ever. */
export function withParseDeadline<T>(work: Promise<T>, { id }: Asset): Promise<T> {
  const message = `Parsing ${id} never ended. Can Babylon reach its decoders?`;
  const timeout = (): Error => new QuestCacheError("timeout", message, { url: id });
  return deadline(work, PARSE_TIMEOUT_MS, timeout);
}
