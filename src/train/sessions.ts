import { QuestCacheError } from "../util/errors.js";
import type { Random } from "../util/random.js";
import type { Trace, TraceEvent } from "../trace/events.js";

export interface Split {
  readonly training: Trace;
  /** Missing when there is only one session, which then has to be trained on. */
  readonly heldOut: Trace | undefined;
  readonly trainingSessions: number;
  readonly heldOutSessions: number;
}

const HELD_OUT_SHARE = 0.2;

/** Holds out a fifth of the sessions, whole: moments of one session are too alike to test on. */
export async function splitSessions(trace: Trace, random: Random): Promise<Split> {
  const requests: number[] = [];
  for await (const events of trace()) {
    for (const { type } of events) {
      if (type === "session") requests.push(0);
      else if (type === "request" || type === "use") requests[requests.length - 1]++;
    }
  }
  const played = random.shuffle([...requests.keys()].filter((session) => requests[session] > 0));
  if (played.length === 0) {
    throw new QuestCacheError("trace", "The traces hold no request, so there is nothing to learn.");
  }
  const count = played.length > 1 ? Math.max(1, Math.round(played.length * HELD_OUT_SHARE)) : 0;
  return {
    training: selectSessions(trace, new Set(played.slice(count))),
    heldOut: count > 0 ? selectSessions(trace, new Set(played.slice(0, count))) : undefined,
    trainingSessions: played.length - count,
    heldOutSessions: count,
  };
}

/** The sessions with these numbers, counted from 0. */
function selectSessions(trace: Trace, wanted: ReadonlySet<number>): Trace {
  return async function* (): AsyncIterable<TraceEvent[]> {
    let session = -1;
    for await (const events of trace()) {
      yield events.filter(({ type }) => wanted.has(type === "session" ? ++session : session));
    }
  };
}
