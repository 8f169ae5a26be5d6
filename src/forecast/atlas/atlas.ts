import type { Asset, Site } from "../../core/asset.js";
import { distance } from "../../core/context.js";
import type { Mark } from "./site-grid.js";
import { Sites } from "./sites.js";
import { QuestSteps } from "./quest-steps.js";

/** A spot from which the player was moved to another. */
export interface Door {
  readonly from: Site;
  readonly to: Site;
}

/** How often the player came to a site, and how often its asset was then requested. */
export interface Reliability {
  arrivals: number;
  meetings: number;
}

/** An asset's record over all visits. */
export interface Tally extends Reliability {
  requests: number;
  /** Requests made with none of its sites in view. */
  surprises: number;
}

const MAX_DOORS = 400;

/** Everything that is particular to one game. The policy model knows no game. */
export class Atlas {
  readonly sites = new Sites();
  readonly steps = new QuestSteps();
  readonly doors: Door[] = [];
  readonly tallies = new Map<Asset, Tally>();
  /** By `kindOf`, so that a new asset starts from what others like it have shown. */
  readonly kinds = new Map<string, Reliability>();
  /** Play time over all visits, in paces. */
  paces = 0;
  /** Zone borders walked across, less those jumped. Above 0, zones share their coordinates. */
  seams = 0;
  /** The scale that the learned sites were placed at. */
  viewDistance: number | undefined;
  readonly #kindKeys = new Map<string | undefined, readonly string[]>();

  tallyOf(asset: Asset): Tally {
    let tally = this.tallies.get(asset);
    if (!tally) {
      this.tallies.set(asset, (tally = { requests: 0, surprises: 0, arrivals: 0, meetings: 0 }));
    }
    return tally;
  }

  forget(asset: Asset): void {
    this.tallies.delete(asset);
    this.sites.forget(asset);
    this.steps.requested.delete(asset);
  }

  kindOf(asset: Asset): Reliability {
    const keys = this.#kindKeys.get(asset.group) ?? this.#addKindKeys(asset.group);
    const key = keys[Number(this.sites.isDescribed(asset))];
    let kind = this.kinds.get(key);
    if (!kind) this.kinds.set(key, (kind = { arrivals: 0, meetings: 0 }));
    return kind;
  }

  /** The chance that an asset like this one is requested when a site of its comes into view. */
  reliabilityOfKind(asset: Asset): number {
    return share(this.kindOf(asset), this.sites.isDescribed(asset) ? 0.9 : 0.6);
  }

  reliabilityOf(asset: Asset): number {
    return share(this.tallies.get(asset), this.reliabilityOfKind(asset));
  }

  /** The share of the asset's requests that no known site explained. */
  surpriseOf(asset: Asset): number {
    const tally = this.tallies.get(asset);
    return tally ? tally.surprises / (tally.requests + 1) : 0;
  }

  /** The asset's nearest site that can be walked to in a straight line, and its distance. */
  nearest(asset: Asset, { zone, position }: Site): [Mark | undefined, number] {
    return this.sites.nearest(asset, this.seams > 0 ? undefined : zone, position);
  }

  /** Replaces any door that starts within `radius` of this one. */
  addDoor(door: Door, radius: number): void {
    const same = this.doors.findIndex(({ from }) => gapBetween(from, door.from) <= radius);
    if (same >= 0) this.doors.splice(same, 1);
    if (this.doors.push(door) > MAX_DOORS) this.doors.shift();
  }

  #addKindKeys(group: string | undefined): readonly string[] {
    const keys = [`seen/${group ?? ""}`, `told/${group ?? ""}`];
    this.#kindKeys.set(group, keys);
    return keys;
  }
}

/** The share of arrivals that met the asset, pulled towards `prior` while they are few. */
function share(record: Reliability | undefined, prior: number): number {
  return ((record?.meetings ?? 0) + 2 * prior) / ((record?.arrivals ?? 0) + 2);
}

export function gapBetween(a: Site, b: Site): number {
  return a.zone === b.zone || a.zone === undefined ? distance(a.position, b.position) : Infinity;
}
