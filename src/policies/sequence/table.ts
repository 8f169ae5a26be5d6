import { checkList, checkName, checkPositive } from "../../util/checks.js";
import { outputOf, type Format, type Trained } from "../../forecast/model-folder/folder.js";

/** The special tokens. Asset number n is the token `FIRST_ASSET` + n, so number −1 is unknown. */
export const PAD = 0;
export const MASK = 1;
export const PREF = 2;
export const FIRST_ASSET = 4;
/** The network reads this many tokens: padding, the latest requests, and [pref]. */
export const LENGTH = 12;
/** A longer pause between two requests begins a new history. */
export const GAP_MS = 120_000;

export interface SequenceTable {
  readonly assets: readonly string[];
  readonly gapMs: number;
}

/** The network's input for a history of asset numbers. */
export function tokensOf(history: readonly number[]): number[] {
  const latest = history.slice(1 - LENGTH).map((number) => FIRST_ASSET + number);
  return [...Array<number>(LENGTH - 1 - latest.length).fill(PAD), ...latest, PREF];
}

/** For each asset of the table, the chance that it is requested next. */
export async function nextChances(
  { table, model }: Trained<SequenceTable>,
  history: readonly number[],
): Promise<Float32Array> {
  const tokens = { data: new Float32Array(tokensOf(history)), dims: [1, LENGTH] };
  const outputs = await model.run({ tokens });
  return outputOf(outputs, "chances", FIRST_ASSET + table.assets.length).subarray(FIRST_ASSET);
}

export const SEQUENCE: Format<SequenceTable> = {
  method: "sequence",
  read: (record) => ({
    assets: checkList("assets", record.assets, checkName),
    gapMs: checkPositive("gapMs", record.gapMs),
  }),
  probe: (trained) => nextChances(trained, []),
};
