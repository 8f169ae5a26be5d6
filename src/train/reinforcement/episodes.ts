import { PlayerState } from "../../policies/reinforcement/state.js";
import { numberStates, type ReinforcementTable } from "../../policies/reinforcement/table.js";
import type { Trace } from "../../trace/events.js";
import { eachEvent } from "../each-event.js";
import { chooseLattice } from "../lattice.js";
import { commonAssets, Tally } from "../tally.js";

export const BEAT = 0;
const USE = 1;
export const REQUEST = 2;
export const RELEASE = 3;

/** A session as numbers, so that it can be played thousands of times. */
export interface Episode {
  /** In turn a kind and an index: into `TrainingSet.states` for a beat, else into `assets`. */
  readonly events: number[];
  readonly assets: { readonly number: number; readonly bytes: number }[];
  requests: number;
}

/** Everything that the actor trains on. */
export interface TrainingSet {
  readonly table: ReinforcementTable;
  readonly episodes: readonly Episode[];
  /** The actor's `state` input for each situation that the sessions were in. */
  readonly states: readonly (readonly number[])[];
}

const MAX_ASSETS = 2048;
const MAX_STATES = 4096;
/** A state that few sessions reach would only be learned by heart. */
const LEAST_SESSIONS = 4;

export async function readTrainingSet(trace: Trace): Promise<TrainingSet> {
  const lattice = await chooseLattice(trace);
  const assets = await commonAssets(trace, MAX_ASSETS);
  const episodes: Episode[] = [];
  const situations = new Map<string, { index: number; keys: string[] }>();
  const sessionsIn = new Tally<string>();
  const reached = new Set<string>();
  const indexes = new Map<string, number>();
  const sizes = new Map<string, number>();
  let player = new PlayerState(lattice);
  let episode: Episode;

  const beginBeat = (): void => {
    const { keys } = player;
    const narrowest = keys[keys.length - 1];
    const situation = situations.get(narrowest) ?? { index: situations.size, keys };
    situations.set(narrowest, situation);
    episode.events.push(BEAT, situation.index);
    for (const key of situation.keys) {
      if (!reached.has(key)) sessionsIn.add(key);
      reached.add(key);
    }
  };

  await eachEvent(trace, (event, context) => {
    if (event.type === "session") {
      episodes.push((episode = { events: [], assets: [], requests: 0 }));
      player = new PlayerState(lattice);
      reached.clear();
      indexes.clear();
      beginBeat();
    } else if (event.type === "asset") {
      if (event.gpuBytes !== undefined) sizes.set(event.id, event.gpuBytes);
    } else if (event.type === "resize") {
      return;
    } else if (event.type === "context") {
      if (player.noteContext(context)) beginBeat();
    } else {
      const index = indexes.get(event.id) ?? indexes.size;
      indexes.set(event.id, index);
      episode.assets[index] ??= {
        number: assets.get(event.id) ?? -1,
        bytes: sizes.get(event.id) ?? 0,
      };
      if (event.type !== "release") {
        episode.requests++;
        if (player.noteRequest()) beginBeat();
      }
      episode.events.push({ use: USE, request: REQUEST, release: RELEASE }[event.type], index);
    }
  });

  const states = numberStates(
    sessionsIn.commonest(MAX_STATES, Math.min(LEAST_SESSIONS, episodes.length)),
  );
  const meanBytes = [...sizes.values()].reduce((sum, bytes) => sum + bytes, 0) / sizes.size || 1;
  return {
    table: { lattice, assets: [...assets.keys()], states, meanBytes },
    episodes: episodes.filter(({ requests }) => requests > 0),
    states: [...situations.values()].map(({ keys }) => keys.map((key) => states.get(key) ?? 0)),
  };
}
