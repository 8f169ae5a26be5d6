import type { Asset, Site } from "../../core/asset.js";
import { distance, type Quest } from "../../core/context.js";

/** How an asset goes with a quest step. */
export interface Appearance {
  /** The runs of the step in which it was requested. */
  runs: number;
  /** When it is first requested, on average, in paces from the step's start. */
  paces: number;
}

/** A point on a remembered path. The player did not walk to one marked `jump`. */
export interface Stop extends Site {
  readonly jump: boolean;
}

export interface Step {
  runs: number;
  /** How long a run takes, on average. */
  paces: number;
  next: string | undefined;
  /** The path the player took last time. */
  trail: readonly Stop[];
  readonly assets: Map<Asset, Appearance>;
}

const MAX_STEPS = 500;
const MAX_ASSETS_PER_STEP = 96;
const MAX_STOPS = 32;

/** What each quest step brought in earlier runs: its assets, its path, and the step after it. */
export class QuestSteps {
  /** Least recently run first. */
  readonly all = new Map<string, Step>();
  /** What this run has requested, and when. It joins `all` only when it ends. */
  readonly requested = new Map<Asset, number>();
  #key: string | undefined;
  #startedAt = 0;
  #trail: Stop[] = [];

  get current(): Step | undefined {
    return this.#find(this.#key);
  }

  get next(): Step | undefined {
    return this.#find(this.current?.next);
  }

  elapsed(paces: number): number {
    return paces - this.#startedAt;
  }

  /** Follows the tracked quest. True if a new step began. */
  track(quest: Quest | undefined, paces: number): boolean {
    const key = quest && `${quest.id}/${quest.step ?? ""}`;
    if (key === this.#key) return false;
    if (this.#key !== undefined) this.put(this.#key, this.#withThisRun(paces, key));
    this.#key = key;
    this.#startedAt = paces;
    this.#trail = [];
    this.requested.clear();
    return true;
  }

  noteRequest(asset: Asset, paces: number): void {
    if (this.#key === undefined || this.requested.has(asset)) return;
    this.requested.set(asset, this.elapsed(paces));
  }

  notePlace(stop: Stop, viewDistance: number): void {
    const last = this.#trail.at(-1);
    const isNew = !last || stop.jump || distance(last.position, stop.position) > viewDistance;
    if (isNew && this.#trail.length < MAX_STOPS) this.#trail.push(stop);
  }

  put(key: string, step: Step): void {
    this.all.delete(key);
    this.all.set(key, step);
    for (const oldest of this.all.keys()) {
      if (this.all.size <= MAX_STEPS) break;
      this.all.delete(oldest);
    }
  }

  /** Every step, with the unfinished run counted in. */
  snapshot(paces: number): Map<string, Step> {
    const steps = new Map(this.all);
    return this.#key === undefined ? steps : steps.set(this.#key, this.#withThisRun(paces));
  }

  #withThisRun(paces: number, next?: string): Step {
    const before = this.current;
    const assets = new Map(before?.assets);
    for (const [asset, first] of this.requested) {
      assets.set(asset, averaged(assets.get(asset), first));
    }
    const commonest = [...assets].sort(([, a], [, b]) => b.runs - a.runs);
    return {
      ...averaged(before, this.elapsed(paces)),
      next: next ?? before?.next,
      trail: this.#trail.length > 1 ? this.#trail : (before?.trail ?? []),
      assets: new Map(commonest.slice(0, MAX_ASSETS_PER_STEP)),
    };
  }

  #find(key: string | undefined): Step | undefined {
    return key === undefined ? undefined : this.all.get(key);
  }
}

function averaged(before: Appearance | undefined, paces: number): Appearance {
  const runs = (before?.runs ?? 0) + 1;
  return { runs, paces: ((before?.paces ?? 0) * (runs - 1) + paces) / runs };
}
