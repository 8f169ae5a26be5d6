import type { Entry, Pose } from "./entry.js";
import type { InstanceSource } from "./instance-source.js";
import type { Bounds } from "./placements.js";
import { Retry } from "./retry.js";

/** The placements that can be instances of one source. */
export interface Batch {
  /** In a level that is loaded whole, the first placement is the source of the others. */
  readonly firstPose: Pose;
  size: number;
  inView: number;
  source?: InstanceSource | undefined;
}

/** What a level knows of one model. Downloads and failures belong here, not to a placement. */
export class Model {
  readonly url: string;
  readonly retry = new Retry();
  /** Its placements that are in view and not in the scene. */
  readonly waiting = new Set<Entry>();
  readonly batches = new Map<unknown, Batch>();
  /** These two are known once it has loaded. */
  bounds: Bounds | undefined;
  isStatic: boolean | undefined;
  /** Its loads that are under way, and what stops them. */
  loads = 0;
  loading = new AbortController();
  /** While any of its placements is in the scene, a further copy is a GPU hit. */
  spawned = 0;

  constructor(url: string) {
    this.url = url;
  }

  batchOf({ placement: { mesh }, pose }: Entry): Batch {
    const key = typeof mesh === "number" ? mesh : undefined;
    const batch = this.batches.get(key) ?? { firstPose: pose, size: 0, inView: 0 };
    this.batches.set(key, batch);
    return batch;
  }

  stopLoading(): void {
    this.loading.abort();
    this.loading = new AbortController();
  }

  /** Lets go of what no placement in view needs. Their instances must have been released. */
  trim(): void {
    for (const batch of this.batches.values()) {
      if (batch.inView > 0) continue;
      batch.source?.release();
      batch.source = undefined;
    }
    if (this.waiting.size > 0) return;
    // A placement that comes into view later gets a try of its own.
    this.retry.resume();
    this.retry.isAwaited = true;
  }
}
