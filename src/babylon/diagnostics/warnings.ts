import type { QuestCacheError } from "../../util/errors.js";

/** Faults of these kinds come again with every file, so each is reported once. */
const REPEATING = ["storage", "stale", "unsupported", "invalid-argument"];

export function warningReporter(
  onWarning: ((warning: QuestCacheError) => void) | undefined,
): (warning: QuestCacheError, always?: boolean) => void {
  const reported = new Set<string>();
  return (warning, always) => {
    const { code, message } = warning;
    // Each cause has an opening of its own, where storage has too many to be worth telling apart.
    const kind =
      code === "storage" ? code : code + message.slice(0, code === "invalid-argument" ? 80 : 16);
    if (reported.has(kind) && !always) return;
    if (REPEATING.includes(code)) reported.add(kind);
    try {
      if (onWarning) onWarning(warning);
      else console.warn(`QuestCache: ${message}`);
    } catch (error) {
      console.error(error);
    }
  };
}
