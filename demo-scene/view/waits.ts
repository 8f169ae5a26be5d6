import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { Game } from "../game/game.js";
import type { Thing } from "../game/thing.js";

/** One thing's wait for its model. */
export interface Wait {
  /** On the game's clock. Those of the first view, behind the loading screen, are at 0. */
  readonly at: number;
  readonly crowd: boolean;
  /** Until the model could be drawn or, if it never could, until the game stopped wanting it. */
  ms: number;
  outcome: "waiting" | "drawn" | "abandoned";
}

const READY_POLL_MS = 4;

/** Times every wait for a model. */
export class Waits {
  /** How many loads have failed. Each is tried again, and its wait goes on. */
  failures = 0;
  /** Why the latest failed, until nothing is missing any more. */
  lastFailure: string | undefined;
  readonly #game: Game;
  readonly #all: Wait[] = [];
  readonly #open = new Map<Thing, { wait: Wait; began: number }>();
  readonly #awaitingNone: (() => void)[] = [];

  constructor(game: Game) {
    this.#game = game;
  }

  /** Those that are still open count with their time so far. */
  get all(): readonly Wait[] {
    for (const { wait, began } of this.#open.values()) wait.ms = performance.now() - began;
    return this.#all;
  }

  /** The things that are in view and cannot be drawn yet. */
  get pending(): number {
    return this.#open.size;
  }

  /** How many of the first view's things can be drawn, from 0 to 1. One that has failed cannot. */
  get firstViewShare(): number {
    const first = this.#all.filter(({ at }) => at === 0);
    return first.filter(({ outcome }) => outcome === "drawn").length / (first.length || 1);
  }

  none(): Promise<void> {
    return new Promise((wake) => (this.pending > 0 ? this.#awaitingNone.push(wake) : wake()));
  }

  begin(thing: Thing): void {
    const crowd = thing.role === "player";
    const wait: Wait = { at: this.#game.time, crowd, ms: 0, outcome: "waiting" };
    this.#all.push(wait);
    this.#open.set(thing, { wait, began: performance.now() });
  }

  fail(error: unknown): void {
    this.failures++;
    this.lastFailure = error instanceof Error ? error.message : String(error);
  }

  end(thing: Thing, outcome: Wait["outcome"]): void {
    const open = this.#open.get(thing);
    if (!open) return;
    Object.assign(open.wait, { outcome, ms: performance.now() - open.began });
    this.#open.delete(thing);
    if (this.pending > 0) return;
    this.lastFailure = undefined;
    for (const wake of this.#awaitingNone.splice(0)) wake();
  }

  /** Ends the wait once textures and shaders are ready. False if it has ended otherwise. */
  async endWhenDrawable(thing: Thing, meshes: readonly AbstractMesh[]): Promise<boolean> {
    const open = this.#open.get(thing);
    while (open && open === this.#open.get(thing)) {
      // The complete check also starts compiling the shaders that are new.
      if (meshes.every((mesh) => mesh.isReady(true))) {
        this.end(thing, "drawn");
        return true;
      }
      await new Promise((wake) => setTimeout(wake, READY_POLL_MS));
    }
    return false;
  }
}
