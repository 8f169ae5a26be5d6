/** A place on the ground, in metres. East is +x and north is +z. */
export interface Spot {
  x: number;
  z: number;
}

export function gap(a: Spot, b: Spot): number {
  return Math.sqrt((a.x - b.x) ** 2 + (a.z - b.z) ** 2);
}

/** Radians clockwise from north. */
export function bearing(from: Spot, to: Spot): number {
  return Math.atan2(to.x - from.x, to.z - from.z);
}

export function ahead(from: Spot, heading: number, metres: number): Spot {
  return { x: from.x + metres * Math.sin(heading), z: from.z + metres * Math.cos(heading) };
}

export function nearest<T extends Spot>(from: Spot, spots: readonly T[]): T | undefined {
  let best: T | undefined;
  for (const spot of spots) if (!best || gap(from, spot) < gap(from, best)) best = spot;
  return best;
}
