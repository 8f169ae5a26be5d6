import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { Stats } from "../../core/statistics.js";

/** What `questcache/playwright` puts on a page as `questcacheProbe`, so that a game needs no hook. */
export interface LatencyProbe {
  /** In place of the game's own. With `"off"`, Babylon serves every load. */
  readonly policy?: string | undefined;
  /** Caches that share their tiers and statistics pass the same `host`. */
  onAttach(
    cache: {
      readonly scene?: { readonly isDisposed: boolean };
      stats(): Stats;
      resetStats(): void;
      settled(): Promise<void>;
      dispose(): void;
    },
    host?: object,
  ): void;
  /** `meshes` resolves to those that have to be ready before the model can be drawn. */
  onLoad(url: string, meshes: Promise<readonly AbstractMesh[]>): void;
  /**
   * A streamed placement has come into view. `meshes` resolves to its meshes once it is in the
   * scene, or to undefined if it leaves view first. Call this before its model is loaded: that load
   * is then not counted a second time.
   */
  onPlacement?(url: string, meshes: Promise<readonly AbstractMesh[] | undefined>): void;
}

export function latencyProbe(): LatencyProbe | undefined {
  return (globalThis as { questcacheProbe?: LatencyProbe }).questcacheProbe;
}

export function withProbeOptions(options: object): object {
  const policy = latencyProbe()?.policy;
  if (policy === undefined) return options;
  if (policy === "learned") return { ...options, policy };
  const isOff = policy === "off";
  return {
    ...options,
    model: undefined,
    policy: isOff ? "lru" : policy,
    ...(isOff && { diskBudget: 0 }),
  };
}
