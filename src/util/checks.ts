import { invalid } from "./errors.js";

export function checkObject(field: string, value: unknown): Record<string, unknown> {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw invalid(field, "an object", value);
  }
  return value as Record<string, unknown>;
}

export function checkList<T>(
  field: string,
  value: unknown,
  checkItem: (field: string, item: unknown) => T,
): T[] {
  if (!Array.isArray(value)) throw invalid(field, "an array", value);
  return [...value].map((item, index) => checkItem(`${field}[${index}]`, item));
}

/** Games often number their quests, steps and zones, so a number is read as its text. */
export function checkName(field: string, value: unknown): string {
  if (typeof value === "string" && value !== "") return value;
  if (Number.isFinite(value)) return String(value);
  throw invalid(field, "a non-empty string", value);
}

export function checkAmount(field: string, value: unknown): number {
  if (typeof value === "number" && Number.isFinite(value) && value >= 0) return value;
  throw invalid(field, "a finite number of 0 or more", value);
}

export function checkPositive(field: string, value: unknown): number {
  if (typeof value === "number" && Number.isFinite(value) && value > 0) return value;
  throw invalid(field, "a finite number above 0", value);
}

export function optional<T>(
  field: string,
  value: unknown,
  check: (field: string, value: unknown) => T,
): T | undefined {
  return value === undefined || value === null ? undefined : check(field, value);
}
