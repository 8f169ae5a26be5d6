import type { AnimationGroup } from "@babylonjs/core/Animations/animationGroup.js";
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { Placement } from "./placements.js";

/** A placement that is in the scene. Its objects may be reused once it is released. */
export interface Spawned {
  readonly placement: Placement;
  readonly root: TransformNode;
  /** Those of a static model are instances, which take their material from their `sourceMesh`. */
  readonly meshes: readonly AbstractMesh[];
  readonly animationGroups: readonly AnimationGroup[];
}

export interface StreamOptions {
  /** How near a placement must come to be spawned. The cache's own, or else 100, by default. */
  readonly viewDistance?: number;
  /** It is released at this share of the view distance beyond. 0.1 by default. */
  readonly hysteresis?: number;
  /** How long spawning and releasing may take in each frame. By default a fifth of one, and at least 4. */
  readonly frameBudgetMs?: number;
  /** Whether a static model is drawn as an instance. All are by default. */
  readonly instances?: boolean | ((placement: Placement) => boolean);
  /** A placement has come into view. Its model may take a while, so a stand-in can be shown. */
  readonly onEnter?: (placement: Placement) => void;
  /** It is out of view again, whether or not its model had arrived. */
  readonly onLeave?: (placement: Placement) => void;
  /** Add physics and shadows here. */
  readonly onSpawn?: (spawned: Spawned) => void;
  /** Comes while its objects are still in the scene. */
  readonly onRelease?: (spawned: Spawned) => void;
  /** Hears once of each model that fails, and of hooks that throw. By default the console does. */
  readonly onError?: (error: unknown, placement: Placement) => void;
}

/** A level that is being streamed. */
export interface Level {
  /** What is in view of the player is in the scene. It rejects only if the placements are bad. */
  readonly ready: Promise<void>;
  /** All of them, once they have been read. Each object stands for its placement. */
  readonly placements: readonly Placement[];
  readonly spawned: readonly Spawned[];
  viewDistance: number;
  /** Its `model` is relative to the level's file, if there is one. It returns its argument. */
  add(placement: Placement): Placement;
  /** What is left out stays as it is. The placement's own object is not changed. */
  move(
    placement: Placement,
    to: Partial<Pick<Placement, "position" | "rotation" | "scale" | "zone">>,
  ): void;
  remove(placement: Placement): void;
  /** Resolves when the scene has caught up with where the player is now. */
  settled(): Promise<void>;
  /** Releases everything. */
  dispose(): void;
}
