/** A model that comes within this is drawn in the frame that asked for it, or the next. */
const INSTANT_MS = 16;

export interface WaitSummary {
  readonly meanMs: number;
  readonly p50Ms: number;
  readonly p95Ms: number;
  /** The share served within 16 ms. */
  readonly instant: number;
}

export function summarise(waits: readonly { readonly ms: number }[]): WaitSummary {
  const sorted = waits.map(({ ms }) => ms).sort((a, b) => a - b);
  const count = sorted.length || 1;
  const percentile = (share: number): number => sorted[Math.ceil(share * count) - 1] ?? 0;
  return {
    meanMs: sorted.reduce((sum, ms) => sum + ms, 0) / count,
    p50Ms: percentile(0.5),
    p95Ms: percentile(0.95),
    instant: sorted.filter((ms) => ms <= INSTANT_MS).length / count,
  };
}
