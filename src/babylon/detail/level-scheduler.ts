import type { Tier } from "../../core/tiers/tier.js";
import { messageOf, QuestCacheError } from "../../util/errors.js";
import type { GpuImage } from "../images/gpu-image.js";
import type { FrameBudget } from "../loading/frame-budget.js";
import {
  isArriving,
  isLacking,
  isMissed,
  isPressing,
  nextSwap,
  readFor,
  shareLink,
  type Change,
} from "./changes.js";
import type { Foresight } from "./foresight.js";
import type { LevelRefiner } from "./level-refiner.js";
import { addNeed, type Need, type Needs } from "./mesh-needs.js";
import { Demand, planLevels, type Room } from "./plan.js";
import type { ScalableImage } from "./scalable-image.js";
import type { SpareTime } from "./spare-time.js";

export interface SchedulerHost {
  readonly tier: Tier;
  readonly frames: FrameBudget;
  readonly images: ReadonlyMap<GpuImage, ScalableImage>;
  readonly refiner: LevelRefiner;
  readonly spareTime: SpareTime;
  readonly needs: () => Needs;
  /** Resolves once `needs` is up to date. */
  readonly measure: () => Promise<void>;
  readonly foresight: () => Foresight;
  readonly warn: (warning: QuestCacheError) => void;
}

/** Needs beside those of the screen. They count until `end` is called. */
export interface Wait {
  readonly needs: Needs;
  /** Whether the game waits. Only then does a download that fails reject `settled`. */
  isUrgent: boolean;
  /** Resolves once the images have all that the budget allows, or at the end. */
  readonly settled: Promise<void>;
  readonly hurry: () => void;
  readonly end: () => void;
}

interface Settlers {
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** What is behind the camera is sharpened after what is in view, unless it is this much nearer. */
const IN_VIEW_WEIGHT = 16;

/** Brings images to their planned levels, one swap at a time. */
export class LevelScheduler {
  /** Nothing can be uploaded while the context is lost. */
  paused = false;
  /** Until an image has been drawn, the link and the processor belong to the game's start. */
  hasDrawn = false;
  readonly #host: SchedulerHost;
  readonly #demands = new WeakMap<ScalableImage, Demand>();
  /** Images that could not be uploaded again, and stay as they are. */
  readonly #stuck = new WeakSet<ScalableImage>();
  readonly #waits = new Map<Wait, Settlers>();
  #swapping: Demand | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isDue = false;
  #disposed = false;

  constructor(host: SchedulerHost) {
    this.#host = host;
    host.tier.shrink = () => this.#shrink();
  }

  demandOf(image: ScalableImage): Demand {
    const demand = this.#demands.get(image) ?? new Demand(image);
    this.#demands.set(image, demand);
    return demand;
  }

  /** The side of the smallest level that meets a need. */
  sideFor(gpu: GpuImage, { pixels }: Need): number {
    const { levels = [] } = this.#host.images.get(gpu) ?? {};
    return (levels.find(({ side }) => side >= pixels) ?? levels.at(-1))?.side ?? 0;
  }

  wait(needs: Needs, isUrgent: boolean): Wait {
    let outcome!: Settlers;
    const wait: Wait = {
      needs,
      isUrgent,
      settled: new Promise((resolve, reject) => (outcome = { resolve, reject })),
      hurry: () => {
        wait.isUrgent = true;
        this.wake();
      },
      end: () => {
        outcome.resolve();
        if (this.#waits.delete(wait)) this.wake();
      },
    };
    this.#waits.set(wait, outcome);
    if (this.#disposed) wait.end();
    this.wake();
    return wait;
  }

  /** Plans again, in a task of its own. */
  wake(): void {
    if (this.#isDue || this.#disposed) return;
    this.#isDue = true;
    this.#planIn(0);
  }

  dispose(): void {
    this.#disposed = true;
    clearTimeout(this.#timer);
    const message = "The cache was disposed before the textures were in.";
    for (const { reject } of this.#waits.values()) reject(new QuestCacheError("disposed", message));
    this.#waits.clear();
  }

  #live(): Demand[] {
    const images = [...this.#host.images.values()].filter((image) => !this.#stuck.has(image));
    return images.map((image) => this.demandOf(image));
  }

  #needs(): Needs {
    const needs = new Map(this.#host.needs());
    for (const wait of this.#waits.keys()) {
      for (const [gpu, need] of wait.needs) addNeed(needs, gpu, need);
    }
    return needs;
  }

  /** Promises the tier all the detail that nobody sees. For any more, it evicts first. */
  #shrink(): number {
    const { tier } = this.#host;
    const needs = this.#needs();
    let bytes = 0;
    for (const demand of this.paused ? [] : this.#live()) {
      const { gpu, levels, level, reservedBytes } = demand.image;
      if (!tier.holds(gpu.key) || reservedBytes !== undefined) continue;
      const needed = Math.min(level, demand.neededLevel(needs.get(gpu)));
      bytes += Math.max(0, gpu.part.bytes - levels[needed].gpuBytes);
    }
    this.wake();
    return bytes;
  }

  /** What is left of the budget for the images that have been uploaded. */
  #room(demands: readonly Demand[]): Room {
    const { tier } = this.#host;
    const { budget } = tier;
    let [spare, most] = [budget - tier.bytes, budget - tier.pinnedBytes];
    for (const { image } of demands) {
      const { key, part } = image.gpu;
      spare += (tier.holds(key) ? part.bytes : 0) - (image.reservedBytes ?? 0);
      most += (tier.pins(key) ? part.bytes : 0) - (image.reservedBytes ?? 0);
    }
    return { spare, most, budget };
  }

  #planIn(ms: number): void {
    clearTimeout(this.#timer);
    if (ms < Infinity) this.#timer = setTimeout(() => this.#plan(), ms);
  }

  #plan(): void {
    const { tier, refiner, spareTime } = this.#host;
    const needs = this.#needs();
    const now = performance.now();
    const live = this.#live();
    const demands = live.filter(({ image }) => image.reservedBytes === undefined);
    const urgent = [...this.#waits.keys()].filter(({ isUrgent }) => isUrgent);
    for (const demand of demands) {
      demand.isAwaited = urgent.some((wait) => wait.needs.has(demand.image.gpu));
      refiner.weigh(demand.image, this.hasDrawn);
    }
    const foresight = this.#host.foresight();
    const { sides } = foresight;
    const claims = demands.map((demand) =>
      demand.claim(needs.get(demand.image.gpu), sides.get(demand.image.gpu) ?? 0, tier, now),
    );
    const soonest = [...sides.keys()];
    const targets = planLevels(claims, this.#room(live));
    const all = demands.map((demand, at): Change => {
      const { gpu } = demand.image;
      const [claim, target] = [claims[at], targets[at]];
      const isInView = !!needs.get(gpu)?.isInView;
      const weight = isInView ? IN_VIEW_WEIGHT : 1;
      const isForeseen = sides.has(gpu) && target > claim.level && claim.needed <= claim.level;
      demand.target = isForeseen ? claim.level : target;
      const urgency = isForeseen ? -1 - soonest.indexOf(gpu) : claim.rank * weight;
      return { demand, claim, target, urgency, isInView };
    });
    const isDue = ({ demand: { image, isAwaited }, claim, target }: Change): boolean =>
      target < claim.level ||
      ((this.hasDrawn || isAwaited) && (target > claim.level || refiner.isDue(image)));
    const changes = all.filter(isDue).sort((a, b) => b.urgency - a.urgency);
    const due = new Set(changes);
    for (const change of all) readFor(change, due.has(change));
    shareLink(changes, (change) => foresight.mayShareLink(isMissed(change)));
    const next = !this.#swapping && !this.paused && nextSwap(this.#allowed(changes), tier);
    if (next) void this.#swap(next);
    const times = [...demands.map(({ lowerAt }) => lowerAt), spareTime.freeAt, spareTime.lullAt];
    this.#isDue = false;
    this.#planIn(
      times.reduce((soonest, at) => (at > now ? Math.min(soonest, at) : soonest), Infinity) - now,
    );
    this.#settleWaits(changes);
  }

  /** Leaves out the changes that need the worker, while it should rest. */
  #allowed(changes: Change[]): Change[] {
    const { tier, refiner, spareTime } = this.#host;
    // A job that has begun would hold up the level that the player is missing.
    const isFree = performance.now() >= spareTime.freeAt && !changes.some(isArriving);
    if (isFree || tier.bytes > tier.budget || changes.some(isPressing)) return changes;
    return changes.filter(({ demand, target }) => !refiner.needsWorker(demand.image, target));
  }

  #settleWaits(changes: readonly Change[]): void {
    const lacking = changes
      .filter((change) => {
        const { isKept, form, files } = change.demand.image;
        return isLacking(change) || (isKept && form !== "exact" && !files.failure);
      })
      .map(({ demand }) => demand.image.gpu);
    if (this.#swapping) lacking.push(this.#swapping.image.gpu);
    for (const [{ needs, isUrgent }, { resolve, reject }] of this.#waits) {
      if (lacking.some((gpu) => needs.has(gpu))) continue;
      const files = Array.from(needs.keys(), (gpu) => this.#host.images.get(gpu)?.files);
      const failure = files.find((one) => one?.failure)?.failure;
      if (!failure) resolve();
      else if (isUrgent) reject(failure.error);
    }
  }

  async #swap({ demand, claim, target }: Change): Promise<void> {
    const { frames, tier, images, refiner, measure, warn } = this.#host;
    const { image } = demand;
    this.#swapping = demand;
    try {
      // The plan is made again afterwards, because the level may prove unfit for compression.
      const mayPrepare = image.isAtHand(target) && (this.hasDrawn || demand.isAwaited);
      if (mayPrepare && target >= claim.level && refiner.awaitsSurvey(image, target)) {
        await refiner.survey(image);
        await measure();
        // No move of the camera brings back a need for the detail that this has shown to be idle.
        demand.lowerAt = 0;
        const need = this.#needs().get(image.gpu);
        const needed = need ? demand.neededLevel(need) : Infinity;
        if (needed < image.level) refiner.forgetAbove(image, needed);
        return;
      }
      const preparing = mayPrepare && refiner.prepare(image, target);
      const turn = (): Promise<void> => frames.turn(() => demand.isAwaited);
      await (preparing || image.show(claim.levels[target].side, turn));
    } catch (cause) {
      if (this.paused || !images.has(image.gpu)) return;
      // The tier must not go on counting on it.
      this.#stuck.add(image);
      tier.recheck();
      const message = `A texture keeps its size, because it could not be uploaded again: ${messageOf(cause)}`;
      warn(new QuestCacheError("parse", message, { cause }));
    } finally {
      this.#swapping = undefined;
      this.wake();
    }
  }
}
