import type { Trace, TraceEvent } from "../trace/events.js";
import type { Point } from "../core/context.js";
import { OPENING_MS } from "./run-totals.js";

/** What has to be known of a trace before it is replayed. */
export interface Outline {
  /** When play begins in each session. It is undefined for a log, which has no loading screen. */
  readonly playAt: readonly (number | undefined)[];
  /** Whether any of those times is a guess. */
  readonly isGuessed: boolean;
  /** The largest disk tier that a session was recorded with, or 0. */
  readonly diskBudget: number;
  /** Whether a player's first session began with assets on disk. */
  readonly hasStored: boolean;
  /** Whether any asset has a site, which is what lets a policy load it ahead. */
  readonly hasSites: boolean;
  readonly isPacked: boolean;
  /** The GPU size of the smallest model, or infinity if there is none. */
  readonly smallestBytes: number;
}

/** Two changes of position this close together are a walk. A single one may be a spawn. */
const STEP_MS = 2000;

/** Guesses where the loading screen of a session without a mark ends: at the player's first walk. */
class PlayGuess {
  #firstRequestAt: number | undefined;
  #position: Point | undefined;
  #movedAt = -Infinity;
  #walkAt: number | undefined;

  get playAt(): number | undefined {
    if (this.#firstRequestAt === undefined) return undefined;
    // The step itself is play.
    if (this.#walkAt !== undefined) return Math.max(this.#firstRequestAt, this.#walkAt - 1);
    return this.#firstRequestAt + OPENING_MS;
  }

  note(event: TraceEvent): void {
    if (event.type === "request") this.#firstRequestAt ??= event.t;
    if (event.type !== "context" || this.#walkAt !== undefined) return;
    const [before, after] = [this.#position, event.position as Point | null | undefined];
    this.#position = after ?? before;
    if (!before || !after || this.#firstRequestAt === undefined) return;
    if (JSON.stringify(before) === JSON.stringify(after)) return;
    if (event.t - this.#movedAt <= STEP_MS) this.#walkAt = this.#movedAt;
    this.#movedAt = event.t;
  }
}

/** Reads the trace once. `playAt` is for the sessions that have no mark of their own. */
export async function outlineOf(trace: Trace, playAt?: number): Promise<Outline> {
  const sessions: (number | PlayGuess)[] = [];
  const players = new Set<string>();
  const found = {
    diskBudget: 0,
    hasStored: false,
    hasSites: false,
    isPacked: false,
    smallestBytes: Infinity,
  };
  let guess: PlayGuess | undefined;
  let isFirstSession = true;
  for await (const events of trace()) {
    for (const event of events) {
      if (event.type === "session") {
        const mark = event.playAt ?? playAt;
        guess = undefined;
        sessions.push(mark ?? (guess = new PlayGuess()));
        found.diskBudget = Math.max(found.diskBudget, event.diskBudget ?? 0);
        isFirstSession = event.player === undefined || !players.has(event.player);
        if (event.player !== undefined) players.add(event.player);
      } else if (event.type === "asset") {
        found.hasStored ||= isFirstSession && !!event.stored;
        found.hasSites ||= !!event.sites?.length;
        found.isPacked ||= event.restBytes !== undefined;
        found.smallestBytes = Math.min(found.smallestBytes, event.gpuBytes || Infinity);
      } else guess?.note(event);
    }
  }
  return {
    ...found,
    playAt: sessions.map((mark) => (mark instanceof PlayGuess ? mark.playAt : mark)),
    isGuessed: sessions.some((mark) => mark instanceof PlayGuess && mark.playAt !== undefined),
  };
}

/** The trace with the outline's marks in its sessions. */
export function withPlayMarks(trace: Trace, { playAt }: Outline): Trace {
  return async function* (): AsyncIterable<readonly TraceEvent[]> {
    let session = 0;
    for await (const events of trace()) {
      yield events.map((event) =>
        event.type === "session" ? { ...event, playAt: playAt[session++] } : event,
      );
    }
  };
}
