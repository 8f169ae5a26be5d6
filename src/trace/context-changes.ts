import type { Context, Point } from "../core/context.js";

/** Whether nothing but the player's position and view distance differ. */
export function hasOnlyMoved(before: Context, after: Context): boolean {
  return (
    after.zone === before.zone &&
    sameJson(after.quests, before.quests) &&
    sameJson(after.travel?.position, before.travel?.position)
  );
}

function sameJson(a: unknown, b: unknown): boolean {
  return a === b || JSON.stringify(a) === JSON.stringify(b);
}

/** The fields that differ, with `null` for one that was cleared. */
export function changeOf(before: Context, after: Context): Record<string, unknown> {
  const change: Record<string, unknown> = {};
  for (const field of ["zone", "position", "quests", "viewDistance", "travel"] as const) {
    if (!sameJson(before[field], after[field])) change[field] = after[field] ?? null;
  }
  if (change.position && after.position) change.position = rounded(after.position);
  return change;
}

export function rounded([x, y, z]: Point): Point {
  const round = (value: number): number => Math.round(value * 1000) / 1000;
  return [round(x), round(y), round(z)];
}
