import { AssetMap, type Asset, type Site } from "../core/asset.js";
import { distance, EMPTY_CONTEXT, type Context, type Point } from "../core/context.js";
import { Atlas } from "./atlas/atlas.js";
import type { Mark } from "./atlas/site-grid.js";
import { Hubs } from "./movement/hubs.js";
import { AssetHistory } from "./asset-history.js";
import { QuestProgress } from "./movement/quest-progress.js";
import { Motion } from "./movement/motion.js";
import { FarSites } from "./far-sites.js";
import { FarRoute } from "./far-route.js";
import { TravelForecast } from "./travel.js";
import { NearSites } from "./near-sites.js";
import { legsFrom } from "./movement/likely-paths.js";

/** A request is explained by a site within this many view distances. */
const EXPLAINS = 1.35;
/** By this distance a site's asset must have been requested, if it is there at all. */
const WELL_IN_VIEW = 0.75;
/** Sites this close, in view distances, are one. */
const SAME_SITE_PLACED = 0.2;
const SAME_SITE_GUESSED = 0.8;
/** After a jump the player is well in view at once, and the game needs these paces to react. */
const GRACE = 0.2;

/** What has happened in a session: each asset's history, the player's movement, and the atlas. */
export class PlayHistory {
  readonly atlas = new Atlas();
  readonly motion = new Motion();
  readonly progress = new QuestProgress();
  readonly hubs = new Hubs();
  readonly nearSites = new NearSites();
  readonly farSites = new FarSites(this.atlas);
  readonly farRoute = new FarRoute(this.atlas);
  readonly travel = new TravelForecast(this.atlas);
  context: Context = EMPTY_CONTEXT;
  /** Running shares of requests: released later rather than at once, and for an asset in view. */
  holding = 0.5;
  repeating = 0.25;
  /** The running share of encounters that are not an asset's first, and their log absence. */
  returning = 0.3;
  usualAbsence = 3.5;
  /** View distances to the end of the route. */
  routeLength = Infinity;
  readonly #histories = new AssetMap<AssetHistory>();
  #now = 0;
  /** Paces since the session began. */
  #paces = 0;
  #scannedAt = 0;

  get now(): number {
    return this.#now;
  }

  get paces(): number {
    return this.#paces;
  }

  historyOf(asset: Asset): AssetHistory {
    let history = this.#histories.get(asset);
    if (!history) this.#histories.set(asset, (history = new AssetHistory()));
    return history;
  }

  /** Near 1 for an asset whose site has just come into view, and which is not yet requested. */
  overdue(asset: Asset): number {
    if (this.nearSites.proximityOf(asset).inView === 0) return 0;
    const { copies, requestedAt, outOfViewAt } = this.historyOf(asset);
    return copies === 0 && requestedAt < outOfViewAt - 0.5
      ? 1 / (1 + this.#paces - outOfViewAt)
      : 0;
  }

  /** Call before each note. */
  advanceTo(now: number): void {
    const paces = (now - this.#now) / this.motion.paceMs;
    this.#now = now;
    this.#paces += paces;
    this.atlas.paces += paces;
  }

  /** Says how much has changed: the player's place, the route, or little. */
  noteContext(context: Context): "jump" | "route" | "walk" {
    const { atlas, motion } = this;
    const before = motion.place;
    const jumped = motion.update(context, this.#now);
    const { place, viewDistance: view } = motion;
    const zoneChanged = context.zone !== this.context.zone;
    this.context = context;
    const newStep = atlas.steps.track(context.quests[0], this.#paces);
    const newTravel = this.travel.update(context, this.#now);
    const newRoute = this.progress.update(context, motion.heading, view ?? 0, this.#paces);
    if (place && view) {
      atlas.viewDistance = view;
      atlas.steps.notePlace({ ...place, jump: jumped }, view);
      if (newStep) this.hubs.note(place, view, this.#paces);
      // An announced jump may start anywhere, so it is no door.
      if (before && jumped && !newTravel) {
        // Most doors lead both ways.
        atlas.addDoor({ from: place, to: before }, view / 2);
        atlas.addDoor({ from: before, to: place }, view / 2);
      }
    }
    if (before && zoneChanged) atlas.seams += jumped ? -1 : 1;
    if (jumped || !before !== !place || (zoneChanged && atlas.seams <= 0)) return "jump";
    return newStep || newRoute || newTravel ? "route" : "walk";
  }

  noteRequest(asset: Asset, placement: Point | undefined): void {
    const history = this.historyOf(asset);
    const paces = this.#paces;
    if (this.motion.place) {
      const repeated =
        history.requestedAt >= history.outOfViewAt && history.inViewAt === this.#scannedAt;
      this.repeating += (Number(repeated) - this.repeating) / 64;
    }
    if (history.noteRequest(paces)) {
      const returned = history.requests > 1;
      this.returning += (Number(returned) - this.returning) / 128;
      if (returned) this.usualAbsence += (Math.log(history.lastAbsence) - this.usualAbsence) / 64;
    }
    this.atlas.tallyOf(asset).requests++;
    this.atlas.steps.noteRequest(asset, paces);
    this.#locate(asset, placement);
  }

  /** Replaces the guess that was made at the asset's latest request with the truth. */
  notePlacement(asset: Asset, position: Point): void {
    const { guess, requestedFrom } = this.historyOf(asset);
    if (guess) this.atlas.sites.unlearn(guess);
    this.historyOf(asset).guess = undefined;
    if (!requestedFrom) return;
    this.motion.noteSight(distance(position, requestedFrom.position));
    this.#learn(asset, { zone: requestedFrom.zone, position }, SAME_SITE_PLACED);
  }

  noteRelease(asset: Asset): void {
    const history = this.historyOf(asset);
    this.holding += (Number(this.#paces - history.requestedAt > 0.3) - this.holding) / 32;
    history.copies--;
    history.usedAt = this.#paces;
  }

  /** Measures the sites around the player, and counts whether those in view led to a request. */
  scanSites(): void {
    const { atlas, hubs, progress, nearSites } = this;
    const { place, viewDistance: view } = this.motion;
    nearSites.clear();
    this.routeLength = Infinity;
    this.travel.scan(view, this.#now);
    this.farRoute.lookFrom(this);
    if (!place || !view) return this.farSites.lookFrom(undefined);
    const paces = this.#paces;
    const goal = progress.waypoints.at(-1);
    this.farSites.lookFrom({
      place,
      view,
      paces,
      goal: goal && { zone: place.zone, position: goal },
      home: hubs.home(paces),
      hubs: hubs.all,
    });
    const legs = legsFrom(place, view, this);
    const last = legs.findLast(({ path }) => path === 0);
    if (last) this.routeLength = last.offset + distance(...last.ends) / view;
    const ground = { grid: atlas.sites.grid(view), seamless: atlas.seams > 0, view };
    nearSites.sweep(ground, place, goal, legs);
    for (const asset of nearSites.found) {
      const { nearest, nearestMark } = nearSites.proximityOf(asset);
      if (nearest > EXPLAINS) continue;
      const history = this.historyOf(asset);
      if (history.inViewAt !== this.#scannedAt && nearest <= 1) {
        history.outOfViewAt = this.#scannedAt;
        history.sightedAt = this.#paces;
        history.tallied &&= this.#paces - history.requestedAt < 1;
      }
      if (nearest <= 1) history.inViewAt = this.#paces;
      if (nearest < WELL_IN_VIEW && !history.tallied) this.#tally(asset, history, nearestMark);
    }
    this.#scannedAt = this.#paces;
  }

  #tally(asset: Asset, history: AssetHistory, mark: Mark | undefined): void {
    const met = history.copies > 0 || history.requestedAt > history.outOfViewAt - 1;
    if (!met && this.#paces - history.sightedAt < GRACE) return;
    history.tallied = true;
    for (const record of [this.atlas.tallyOf(asset), this.atlas.kindOf(asset)]) {
      record.arrivals++;
      record.meetings += Number(met);
    }
    if (met && mark) this.atlas.sites.confirm(mark);
  }

  /** Learns a site from a request that no described site explains. */
  #locate(asset: Asset, placement: Point | undefined): void {
    const { atlas, motion } = this;
    const { place } = motion;
    const history = this.historyOf(asset);
    motion.noteRequest(this.#now);
    history.requestedFrom = history.guess = undefined;
    if (!place) return;
    const [mark, gap] = atlas.nearest(asset, place);
    const described = mark?.sightings === 0;
    if (placement || described)
      motion.noteSight(placement ? distance(placement, place.position) : gap);
    const view = motion.viewDistance ?? 0;
    const explained = gap <= EXPLAINS * view;
    if (!explained) atlas.tallyOf(asset).surprises++;
    if (described && explained) return;
    // Without a placement, the likeliest spot is straight ahead at the edge of the view.
    const ahead = (axis: number): number =>
      place.position[axis] + motion.heading[axis] * view * 0.9;
    const site = {
      zone: place.zone,
      position: placement ?? [ahead(0), ahead(1), ahead(2)],
    } as const;
    const learned = this.#learn(asset, site, placement ? SAME_SITE_PLACED : SAME_SITE_GUESSED);
    if (!placement) Object.assign(history, { guess: learned, requestedFrom: place });
    // A site is no evidence for itself.
    if (learned && !explained) history.tallied = true;
  }

  #learn(asset: Asset, site: Site, radius: number): Mark | undefined {
    const isKnown = this.atlas.nearest(asset, site)[1] <= radius * (this.motion.viewDistance ?? 0);
    return isKnown ? undefined : this.atlas.sites.learn(asset, site);
  }
}
