import { invalid } from "./errors.js";

/** A byte count, or a string such as `"256MB"` (10⁶-based) or `"256MiB"` (2²⁰-based). */
export type Size = number | string;

const PREFIXES = "kmgt";

export function parseSize(field: string, size: unknown): number {
  if (typeof size === "number" && Number.isFinite(size) && size >= 0) return Math.floor(size);
  const match =
    typeof size === "string"
      ? /^\s*(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?)b|b)?\s*$/i.exec(size)
      : null;
  if (!match) throw invalid(field, 'a byte count of 0 or more, or a size such as "256MB"', size);
  const [, amount, prefix, binary] = match;
  const power = prefix ? PREFIXES.indexOf(prefix.toLowerCase()) + 1 : 0;
  return Math.round(Number(amount) * (binary ? 1024 : 1000) ** power);
}

/** Three digits and a unit, such as `"1.25 MB"`. */
export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), PREFIXES.length);
  const amount = Number((bytes / 1000 ** power).toPrecision(3));
  return `${amount} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}
