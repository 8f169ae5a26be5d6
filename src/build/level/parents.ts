import type { ParentPath, ParentPose } from "../../streaming/split-fields.js";
import type { Division, LevelObject } from "./find-objects.js";
import { nameOf, type Gltf } from "./gltf.js";
import { IDENTITY, matrixOf, multiply, rounded, type Matrix } from "./transform.js";

/** Says which nodes each object stands under, and where those are. */
export class Parents {
  /** Of the parents that are away from the origin, and not in the model that is always loaded. */
  readonly poses: ParentPose[] = [];
  readonly #json: Gltf;
  readonly #numbers = new Map<number, number>();
  readonly #needNoPose = new Set<number>();

  constructor(json: Gltf, sceneNodes: readonly number[], { roots, remains }: Division) {
    this.#json = json;
    this.#number(sceneNodes, roots);
    for (const [index, { children }] of remains) {
      this.#number(json.nodes?.[index].children ?? [], children ?? []);
    }
  }

  /** It also adds the object's parents to `poses`. */
  pathOf({ ancestors, chain }: LevelObject): ParentPath {
    let world = matrixOf(IDENTITY);
    for (const [depth, index] of ancestors.entries()) {
      world = multiply(world, matrixOf(chain[depth]));
      if (this.#needNoPose.has(index)) continue;
      this.#needNoPose.add(index);
      const matrix = valuesOf(world);
      if (matrix.join() === valuesOf(matrixOf(IDENTITY)).join()) continue;
      this.poses.push({ ...this.#pathThrough(ancestors.slice(0, depth + 1)), matrix });
    }
    return ancestors.length > 0 ? this.#pathThrough(ancestors) : {};
  }

  #pathThrough(nodes: readonly number[]): ParentPath {
    const numbers = nodes.map((index) => this.#numbers.get(index) ?? 0);
    return {
      parents: nodes.map((index) => nameOf(this.#json, "nodes", index)),
      parentNumbers: numbers.some((number) => number > 0) ? numbers : undefined,
    };
  }

  /** Those that stay in the level come first, because the streamer counts them as it meets them. */
  #number(siblings: readonly number[], staying: readonly number[]): void {
    const counts = new Map<string, number>();
    const groups = siblings.filter((index) => this.#json.nodes?.[index]?.children);
    for (const index of new Set([...staying, ...groups])) {
      const name = nameOf(this.#json, "nodes", index);
      const number = counts.get(name) ?? 0;
      counts.set(name, number + 1);
      this.#numbers.set(index, number);
    }
    for (const index of staying) this.#needNoPose.add(index);
  }
}

function valuesOf(matrix: Matrix): number[] {
  return matrix.flatMap((column, at) => [...column.slice(0, 3).map(rounded), at === 3 ? 1 : 0]);
}
