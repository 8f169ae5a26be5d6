import { TRACK } from "../prepare/prepared-model.js";

/** One clip's keys, apart from the nodes that they move, so that models can share them. */
export interface ClipKeys {
  /** The columns `keyCount`, `times` and `values` of each track, in the order of the channels. */
  readonly spans: Int32Array<ArrayBuffer>;
  readonly keys: Float32Array<ArrayBuffer>;
}

/** Each clip's tracks as offsets in the table, in the order of their channels. */
export function rowsByClip(tracks: Uint32Array, clipCount: number): number[][] {
  const clips = Array.from({ length: clipCount }, (): number[] => []);
  for (let row = 0; row < tracks.length; row += TRACK.columns) {
    clips[tracks[row + TRACK.clip]].push(row);
  }
  return clips.map((rows) =>
    rows.sort((a, b) => tracks[a + TRACK.channel] - tracks[b + TRACK.channel]),
  );
}

/** Points a clip's rows at its keys, which begin at `offset` in the array that will hold them. */
export function linkKeys(
  tracks: Uint32Array,
  rows: readonly number[],
  { spans }: ClipKeys,
  offset = 0,
): void {
  if (spans.length !== 3 * rows.length) throw new Error("a clip has other tracks than its model");
  rows.forEach((row, track) => {
    const [count, times, values] = spans.subarray(3 * track);
    tracks.set([count, times + offset, values + offset], row + TRACK.keyCount);
  });
}
