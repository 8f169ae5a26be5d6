import { gap, type Spot } from "./spot.js";

interface Disc {
  readonly at: Spot;
  readonly radius: number;
}

/** The area whose border is furthest beyond the spot, relative to its size. */
export function areaAt<Area extends Disc>(world: { areas: readonly Area[] }, spot: Spot): Area {
  const depth = ({ at, radius }: Area): number => gap(at, spot) / radius;
  return world.areas.reduce((best, area) => (depth(area) < depth(best) ? area : best));
}

export function isLand(world: { areas: readonly Disc[] }, spot: Spot, margin = 0): boolean {
  return world.areas.some(({ at, radius }) => gap(at, spot) < radius - margin);
}
