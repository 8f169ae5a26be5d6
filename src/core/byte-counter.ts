import type { Part } from "./backend.js";

/** Adds up parts, and counts a shared one once however many assets hold it. */
export class ByteCounter {
  bytes = 0;
  /** Those of them that more than one asset holds. */
  commonBytes = 0;
  readonly #shared = new Map<unknown, { readonly bytes: number; holders: number }>();

  add(parts: readonly Part[]): void {
    for (const { key, bytes } of parts) {
      const shared = key === undefined ? undefined : this.#shared.get(key);
      if (shared) {
        if (++shared.holders === 2) this.commonBytes += shared.bytes;
        continue;
      }
      if (key !== undefined) this.#shared.set(key, { bytes, holders: 1 });
      this.bytes += bytes;
    }
  }

  remove(parts: readonly Part[]): void {
    for (const { key, bytes } of parts) {
      const shared = key === undefined ? undefined : this.#shared.get(key);
      if (!shared) {
        this.bytes -= bytes;
      } else if (--shared.holders === 0) {
        this.#shared.delete(key);
        this.bytes -= shared.bytes;
      } else if (shared.holders === 1) {
        this.commonBytes -= shared.bytes;
      }
    }
  }

  /** The bytes of held parts, with each shared one split evenly among its holders. */
  shareOf(parts: readonly Part[]): number {
    let share = 0;
    for (const { key, bytes } of parts) {
      share += key === undefined ? bytes : bytes / (this.#shared.get(key)?.holders ?? 1);
    }
    return share;
  }

  /** How much adding these parts would add. */
  costOf(parts: readonly Part[]): number {
    let cost = 0;
    for (const { key, bytes } of parts) {
      if (key === undefined || !this.#shared.has(key)) cost += bytes;
    }
    return cost;
  }
}

export function totalBytes(parts: readonly Part[]): number {
  let total = 0;
  for (const part of parts) total += part.bytes;
  return total;
}
