import type { AnimationGroup } from "@babylonjs/core/Animations/animationGroup.js";
import type { Material } from "@babylonjs/core/Materials/material.js";
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { Placement } from "./placements.js";

/** A placement that is in the scene. Its objects are disposed of when it is released. */
export interface Spawned {
  /** The object that `Level.placements` lists. */
  readonly placement: Placement;
  /** The parent of its nodes. It has the placement's name and transform. */
  readonly root: TransformNode;
  /**
   * Its meshes. Those of a static model with several placements are instances, so setting `material`,
   * `receiveShadows`, `visibility` or `renderingGroupId` on one sets it for all.
   */
  readonly meshes: readonly AbstractMesh[];
  /** One for each clip of its model. */
  readonly animationGroups: readonly AnimationGroup[];
}

/** A model that has come into the scene, before any placement is drawn with it. */
export interface LevelModel {
  /** The model, as its placements name it. */
  readonly model: string;
  /** The meshes that hold its geometry. Instances take their settings and shadow maps from these. */
  readonly meshes: readonly AbstractMesh[];
  /** Its materials, without those that it shares with a model that is in the scene already. */
  readonly materials: readonly Material[];
}

/** How much of the player's view is in the scene. */
export interface LevelProgress {
  /** How many placements are in view. */
  readonly inView: number;
  /** How many of those are in the scene. */
  readonly spawned: number;
  /** The spawned share, from 0 to 1. It is 0 until the placements have been read. */
  readonly fraction: number;
}

/** The options of `stream`. A hook that throws is reported to `onError`, and stops nothing. */
export interface StreamOptions {
  /** How near a placement must come to be spawned. The cache's own, or else 100, by default. */
  readonly viewDistance?: number;
  /** A placement is released at this share of the view distance beyond. 0.1 by default. */
  readonly hysteresis?: number;
  /**
   * How long spawning and releasing may take in each frame. By default it is a fifth of the frame's
   * other work and at least 4 ms, and up to five times that while the level is behind.
   */
  readonly frameBudgetMs?: number;
  /**
   * Whether a placement may share meshes and materials with others. True by default. With false it
   * is a copy of its own, which takes its own draw calls.
   */
  readonly instances?: boolean | ((placement: Placement) => boolean);
  /** A placement has come into view. Its model may take a while, so a stand-in can be shown. */
  readonly onEnter?: (placement: Placement) => void;
  /** It is out of view again, whether or not its model had arrived. */
  readonly onLeave?: (placement: Placement) => void;
  /**
   * Set up materials and shadows here. It is called once for all the instances of a model, and again
   * if the model has left the scene and returns. A placement that is a copy of its own gets a call.
   */
  readonly onModel?: (model: LevelModel) => void;
  /** A placement is in the scene. Look at its names, and add its physics, here. */
  readonly onSpawn?: (spawned: Spawned) => void;
  /** A placement is about to be disposed of. Its objects are still in the scene. */
  readonly onRelease?: (spawned: Spawned) => void;
  /** Called once before each frame for which placements were spawned, released or moved. */
  readonly onChange?: () => void;
  /** Called when `Level.progress` has changed, whether or not frames are drawn. */
  readonly onProgress?: (progress: LevelProgress) => void;
  /**
   * Hears of a model when it begins to fail, and of hooks that throw. By default the console does.
   * Errors of `onChange` and `onProgress` have no placement, and always go to the console.
   */
  readonly onError?: (error: unknown, placement: Placement) => void;
}

/** A level that is being streamed. */
export interface Level {
  /**
   * Resolves when what is in view is in the scene, except for models that have failed. It rejects
   * only if the placements cannot be had: with `http`, `network`, `timeout`, `corrupt` or
   * `invalid-argument`. After any but the last, the level still fills in once the file can be had.
   */
  readonly ready: Promise<void>;
  /** All of them, once they have been read. Each object stands for its placement. */
  readonly placements: readonly Placement[];
  /** The placements that are in the scene now. */
  readonly spawned: readonly Spawned[];
  /** How much of the view is in the scene now. */
  readonly progress: LevelProgress;
  /** How near a placement must come to be spawned. Anything but a number above 0 throws. */
  viewDistance: number;
  /**
   * Adds a placement. Its `model` is relative to the level's file, if there is one.
   * @returns Its argument.
   * @throws `invalid-argument` for a bad placement.
   */
  add(placement: Placement): Placement;
  /**
   * Moves a placement. What is left out stays as it is. The placement's own object is not changed.
   * @throws `invalid-argument` for a bad value, or a placement that is not this level's.
   */
  move(
    placement: Placement,
    to: Partial<Pick<Placement, "position" | "rotation" | "scale" | "zone">>,
  ): void;
  /** Takes a placement out of the scene and out of the level, for good. */
  remove(placement: Placement): void;
  /**
   * Resolves when the scene has caught up with where the player is now. Downloads that the network
   * or the server has failed get one more try at once. It rejects as `ready` does.
   */
  settled(): Promise<void>;
  /** Releases everything. Disposing of the scene does so too. */
  dispose(): void;
}
