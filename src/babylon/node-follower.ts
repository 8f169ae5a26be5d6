import type { Node } from "@babylonjs/core/node.js";
import type { Point } from "../core/context.js";
import { invalid } from "../util/errors.js";

/** Policies plan seconds ahead, so reading the position every frame would buy nothing. */
const EVERY_MS = 100;

/** Reports where a node is, whenever it has moved. */
export class NodeFollower {
  readonly #onMove: (position: Point) => void;
  #node: Node | null = null;
  #last: Point | undefined;
  #timer: ReturnType<typeof setInterval> | undefined;

  constructor(onMove: (position: Point) => void) {
    this.#onMove = onMove;
  }

  follow(node: Node | null): void {
    if (node !== null && typeof node?.computeWorldMatrix !== "function") {
      throw invalid("node", "a Babylon mesh, transform node or camera, or null", node);
    }
    clearInterval(this.#timer);
    this.#node = node;
    this.#last = undefined;
    if (node) this.#timer = setInterval(() => this.look(), EVERY_MS);
    this.look();
  }

  /** Where the node is now, if that is not where it was last reported. */
  get unreported(): Point | undefined {
    if (!this.#node || this.#node.isDisposed()) return undefined;
    const { m } = this.#node.computeWorldMatrix(true);
    const position: Point = [m[12], m[13], m[14]];
    const moved = position.some((value, axis) => value !== this.#last?.[axis]);
    return moved && position.every(Number.isFinite) ? position : undefined;
  }

  look(): void {
    if (this.#node?.isDisposed()) return this.follow(null);
    const position = this.unreported;
    if (position) this.#onMove((this.#last = position));
  }
}
