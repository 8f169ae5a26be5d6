import { setTimeout as sleep } from "node:timers/promises";
import type { Page } from "@playwright/test";
import { QuestCacheError } from "../util/errors.js";
import { placeOf } from "./clicks.js";
import { READ_ACTIVITY, type Activity, type Span } from "./game-probe.js";
import { findPlay, firstSceneFrame, readyForClick } from "./play.js";
import type { Play, PlaySignal, Timeline } from "./play.js";
import { RequestWatch } from "./request-watch.js";

export interface WatchOptions extends PlaySignal {
  /** What to click before play, in order: selectors, or places such as `50%,80%` or `400,300`. */
  readonly clicks?: readonly string[] | undefined;
  /** How long play may take to begin. */
  readonly timeoutMs: number;
  /** How long downloads may go on after play has begun. */
  readonly settleMs: number;
  /** How long downloads and texture memory must stand still for the visit to count as settled. */
  readonly stillMs?: number | undefined;
  /** Ends the visit, which then rejects with its reason. */
  readonly signal?: AbortSignal | undefined;
}

const POLL_MS = 400;
const SETTLED_AFTER_MS = 2000;
/** How long a page that shows nothing may do nothing, and how long after it has thrown. */
const [DEAD_AFTER_MS, BROKEN_AFTER_MS] = [20_000, 3000];

/** Follows one visit from the opening of the page until its downloads have settled. */
export class GameWatch {
  readonly requests: RequestWatch;
  /** What the page threw. */
  readonly errors: string[] = [];
  /** The times in which a menu was ready and had not been clicked yet. */
  readonly pauses: Required<Span>[] = [];
  readonly #page: Page;
  readonly #options: WatchOptions;
  readonly #documents = new Map<number, Activity>();
  readonly #clicks: string[];
  readonly #began = Date.now();
  #live: Activity[] = [];
  #clickedAt = 0;
  #readAt = 0;
  #hasCrashed = false;

  constructor(page: Page, options: WatchOptions) {
    this.#page = page;
    this.#options = options;
    this.#clicks = [...(options.clicks ?? [])];
    this.requests = new RequestWatch(page.context());
    page.on("pageerror", (error) => this.errors.push(error.message.split("\n")[0]));
    page.on("crash", () => (this.#hasCrashed = true));
  }

  /** Every document of the visit, in the order of their opening. */
  get documents(): Activity[] {
    return [...this.#documents.values()].sort((a, b) => a.openedAt - b.openedAt);
  }

  get textureBytes(): number {
    return this.#live.reduce((sum, { textureBytes }) => sum + textureBytes, 0);
  }

  async untilPlay(): Promise<Play> {
    const { timeoutMs, playMark, playWhen } = this.#options;
    const isExact = (playWhen ?? playMark) !== undefined;
    for (;;) {
      const timeline = await this.#poll();
      const mayPlay = this.#clicks.length === 0;
      // A game may skip its menu on a return visit, and only its own signal can tell that.
      const play =
        mayPlay || isExact ? findPlay(timeline, this.#options, this.#clickedAt) : undefined;
      if (play && !(play.rule === "menu" && this.errors.length > 0)) return play;
      const scene = firstSceneFrame(timeline, this.#clickedAt);
      if (Date.now() - this.#began > timeoutMs) {
        if (scene && mayPlay && !isExact) return scene;
        throw this.#failure(`${this.#missing(timeline)} within ${timeoutMs / 1000} s`);
      }
      const idleMs = this.#idleMs(timeline);
      if (!scene && this.errors.length > 0 && idleMs > BROKEN_AFTER_MS) {
        throw this.#failure("The game stopped before it showed its scene");
      }
      if (mayPlay && !isExact && timeline.frames.length === 0 && idleMs > DEAD_AFTER_MS) {
        throw this.#failure("The page has stopped loading, and has drawn nothing with WebGL", true);
      }
      if (!mayPlay) await this.#click(timeline);
    }
  }

  /** Returns play as it is now known, since a game's own signal may follow a guess. */
  async untilSettled(play: Play): Promise<{ play: Play; isSettled: boolean }> {
    const deadline = Date.now() + this.#options.settleMs;
    let [textureBytes, changedAt] = [this.textureBytes, play.at];
    for (;;) {
      const timeline = await this.#poll();
      if (textureBytes !== (textureBytes = this.textureBytes)) changedAt = timeline.now;
      const idleMs = Math.min(this.#idleMs(timeline), timeline.now - changedAt);
      const isSettled = idleMs > (this.#options.stillMs ?? SETTLED_AFTER_MS);
      if (!isSettled && Date.now() < deadline) continue;
      return { play: findPlay(timeline, this.#options, this.#clickedAt) ?? play, isSettled };
    }
  }

  async #poll(): Promise<Timeline> {
    await sleep(POLL_MS);
    this.#options.signal?.throwIfAborted();
    if (this.#page.isClosed()) throw this.#failure("The browser was closed during the visit");
    if (this.#hasCrashed) throw this.#failure("The page crashed");
    const askedAt = Date.now();
    // A lazy iframe has no document and would never answer, nor would a page in an endless loop.
    const frames = this.#page.frames().filter((frame) => frame.url());
    const reads = frames.map((frame) =>
      frame.evaluate<string | undefined>(READ_ACTIVITY).catch(() => {}),
    );
    const answers = await Promise.race([
      Promise.all(reads),
      sleep(5000, undefined, { ref: false }),
    ]);
    if (answers?.[0]) {
      this.#readAt = askedAt;
      this.#live = answers.flatMap((json) => (json ? (JSON.parse(json) as Activity) : []));
      for (const activity of this.#live) this.#documents.set(activity.openedAt, activity);
      this.requests.endBefore(this.#live[0].openedAt);
    }
    const { documents } = this;
    for (const gone of documents.filter((one) => !this.#live.includes(one))) {
      for (const span of [...gone.work, ...gone.prefetching]) span.to ??= askedAt;
    }
    return {
      frames: documents.flatMap(({ frames }) => frames).sort(([a], [b]) => a - b),
      work: documents.flatMap(({ work }) => work),
      prefetching: documents.flatMap(({ prefetching }) => prefetching),
      marks: documents.flatMap(({ marks }) => marks),
      resets: documents.flatMap(({ resets }) => resets),
      downloads: this.requests.list(),
      now: this.#readAt,
    };
  }

  #idleMs({ downloads, work, now }: Timeline): number {
    const ends = [...downloads, ...work].map(({ to }) => to ?? now);
    return now - ends.reduce((a, b) => Math.max(a, b), Math.max(this.#began, this.#clickedAt));
  }

  /** Makes the next click if its time has come. */
  async #click(timeline: Timeline): Promise<void> {
    const [target] = this.#clicks;
    const place = placeOf(target, this.#page);
    const at = Date.now();
    if (place) {
      const readyAt = readyForClick(timeline, this.#clickedAt);
      if (readyAt === undefined) return;
      this.pauses.push({ from: readyAt, to: at });
      await this.#page.mouse.click(...place);
    } else if (!(await this.#clickElement(target))) return;
    this.#clickedAt = at;
    this.#clicks.shift();
  }

  async #clickElement(selector: string): Promise<boolean> {
    for (const frame of this.#page.frames().filter((one) => one.url())) {
      const element = frame.locator(selector).first();
      try {
        if (!(await element.isVisible())) continue;
        await element.click({ timeout: 5000, noWaitAfter: true });
        return true;
      } catch {
        // The element is disabled or covered as yet, or its page has just gone.
      }
    }
    return false;
  }

  #missing({ marks, frames }: Timeline): string {
    const { playMark, playWhen } = this.#options;
    if (this.#clicks.length > 0) return `There was nothing to click at "${this.#clicks[0]}"`;
    if (playWhen) return `The expression ${playWhen} did not become true`;
    if (!playMark)
      return frames.length > 0
        ? "The game did not show its scene"
        : "The page drew nothing with WebGL";
    const others = [...new Set(marks.map(([, name]) => `"${name}"`))].slice(0, 5).join(", ");
    return `The game did not set the mark "${playMark}"${others && `, only ${others},`}`;
  }

  #failure(what: string, mayNeedClick = false): QuestCacheError {
    const refused = this.requests.responses.find((response) => response.status() >= 400);
    const [unreached] = this.requests.unreached;
    const sentences = [
      `${what}.`,
      this.errors.length > 0 && `It threw: ${this.errors[0].replace(/\.?$/, ".")}`,
      refused && `The server answered ${refused.status()} for ${refused.url()}.`,
      unreached && `${unreached} could not be reached.`,
      mayNeedClick && "If it waits for a click, give --click. If it uses WebGPU, give --play-mark.",
    ];
    return new QuestCacheError("timeout", sentences.filter(Boolean).join(" "));
  }
}
