import { afterRequest, relativeSize, Rows, UNUSED } from "../../policies/reinforcement/state.js";
import type { Usage } from "../../policies/reinforcement/state.js";
import { BEAT, RELEASE, REQUEST, type TrainingSet, type Episode } from "./episodes.js";

/** The tier is over its budget, and one of the rows has to go. Dropping a newcomer refuses it. */
export interface Choice {
  readonly state: readonly number[];
  readonly rows: Rows;
  /** The episode's hits so far. */
  readonly hits: number;
}

/**
 * Plays an episode on a GPU tier with instant loads. It yields each choice, takes the row to drop,
 * and returns the hits. The simulator gives the same hits, but cannot stop to be asked.
 */
export function* playEpisode(
  { table, states }: TrainingSet,
  { events, assets }: Episode,
  budget: number,
): Generator<Choice, number, number> {
  const usage: Usage[] = assets.map(() => UNUSED);
  const sizes = assets.map(({ bytes }) => relativeSize(bytes, table.meanBytes));
  const pins = assets.map(() => 0);
  const isHeld = assets.map(() => false);
  /** Held and not pinned, the least recently used first. */
  const loose: number[] = [];
  let [bytes, hits, beat] = [0, 0, -1];
  let state = states[0];
  for (let at = 0; at < events.length; at += 2) {
    const kind = events[at];
    const asset = events[at + 1];
    if (kind === BEAT) {
      state = states[asset];
      beat++;
      continue;
    }
    if (kind === RELEASE) {
      usage[asset].usedAt = beat;
      pins[asset]--;
    } else {
      usage[asset] = afterRequest(usage[asset], beat);
      if (isHeld[asset]) hits++;
      else bytes += assets[asset].bytes;
      if (isHeld[asset] && pins[asset] === 0) loose.splice(loose.indexOf(asset), 1);
      isHeld[asset] = true;
      if (kind === REQUEST) pins[asset]++;
    }
    if (pins[asset] === 0) loose.push(asset);
    while (bytes > budget && loose.length > 0) {
      const rows = new Rows();
      for (const held of loose) rows.add(assets[held].number, sizes[held], usage[held], beat);
      const [dropped] = loose.splice(loose.length > 1 ? yield { state, rows, hits } : 0, 1);
      isHeld[dropped] = false;
      bytes -= assets[dropped].bytes;
    }
  }
  return hits;
}
