// In the page: the streaming entry point, and the parts of Babylon that its tests need.
import "@babylonjs/core/Collisions/collisionCoordinator.js";
import { Ray } from "@babylonjs/core/Culling/ray.js";
import { Vector3 } from "@babylonjs/core/Maths/math.vector.js";

export * from "../../../src/streaming/index.js";
export * from "./level-walk.js";

/** What a ray from above hits, by the test that many games pass to `pickWithRay`. */
export function pickDown(
  x: number,
  z: number,
  test = (mesh: any) => mesh.isPickable && mesh.isEnabled(),
) {
  const ray = new Ray(new Vector3(x, 50, z), Vector3.Down());
  return scene.pickWithRay(ray, test).pickedMesh?.name ?? "nothing";
}

/** Placements of a model along the x axis. */
export function row(model: string, xs: number[], more = {}) {
  return xs.map((x) => ({ model, position: [x, 0, 0], name: `${x}`, ...more }));
}

export function range(count: number, step = 1, first = 0) {
  return Array.from({ length: count }, (_, at) => first + at * step);
}
