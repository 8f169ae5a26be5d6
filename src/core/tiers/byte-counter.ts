import type { Part } from "../loading/backend.js";

interface Shared {
  readonly bytes: number;
  readonly heapBytes: number;
  holders: number;
}

/** Adds up parts, and counts a shared one once however many assets hold it. */
export class ByteCounter {
  bytes = 0;
  heapBytes = 0;
  /** Those of `bytes` that more than one asset holds. */
  commonBytes = 0;
  readonly #shared = new Map<unknown, Shared>();

  add(parts: readonly Part[]): void {
    for (const { key, bytes, heapBytes = 0 } of parts) {
      const shared = key === undefined ? undefined : this.#shared.get(key);
      if (shared) {
        if (++shared.holders === 2) this.commonBytes += shared.bytes;
        continue;
      }
      if (key !== undefined) this.#shared.set(key, { bytes, heapBytes, holders: 1 });
      this.bytes += bytes;
      this.heapBytes += heapBytes;
    }
  }

  remove(parts: readonly Part[]): void {
    for (const part of parts) {
      const shared = part.key === undefined ? undefined : this.#shared.get(part.key);
      if (shared && --shared.holders > 0) {
        if (shared.holders === 1) this.commonBytes -= shared.bytes;
        continue;
      }
      if (shared) this.#shared.delete(part.key);
      this.bytes -= (shared ?? part).bytes;
      this.heapBytes -= (shared ?? part).heapBytes ?? 0;
    }
  }

  has(key: unknown): boolean {
    return this.#shared.has(key);
  }

  /** The size of held parts, with each shared one split evenly among its holders. */
  shareOf(parts: readonly Part[], measure: Measure = "bytes"): number {
    let share = 0;
    for (const part of parts) {
      const holders = part.key === undefined ? 1 : (this.#shared.get(part.key)?.holders ?? 1);
      share += (part[measure] ?? 0) / holders;
    }
    return share;
  }

  /** How much adding these parts would add. */
  costOf(parts: readonly Part[], measure: Measure = "bytes"): number {
    let cost = 0;
    for (const part of parts) {
      if (part.key === undefined || !this.#shared.has(part.key)) cost += part[measure] ?? 0;
    }
    return cost;
  }
}

export type Measure = "bytes" | "heapBytes";

export function totalBytes(parts: readonly Part[]): number {
  let total = 0;
  for (const part of parts) total += part.bytes;
  return total;
}
