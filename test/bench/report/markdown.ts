import type { Counts } from "../../../src/core/statistics.js";

export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  return [header, header.map(() => "---"), ...rows]
    .map((row) => `| ${row.join(" | ")} |`)
    .join("\n");
}

export function rate(value: number): string {
  return value.toFixed(3);
}

export function percent(share: number): string {
  return `${Math.round(100 * share)}%`;
}

/** The relative change, with its sign. */
export function lift(value: number, base: number): string {
  const change = Math.round(100 * (value / base - 1));
  return `${change < 0 ? "−" : "+"}${Math.abs(change)}%`;
}

export function verdict(holds: boolean): string {
  return holds ? "holds" : "**does not hold**";
}

export function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

export function hitRate({ gpuHits, requests }: Pick<Counts, "gpuHits" | "requests">): number {
  return gpuHits / requests;
}
