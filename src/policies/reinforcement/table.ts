import { checkList, checkName, checkPositive } from "../../util/checks.js";
import { outputOf, type Format, type Trained } from "../../forecast/model-folder/folder.js";
import { checkLattice, type Lattice } from "../../forecast/movement/cell-walk.js";
import { Rows, STATE_KEYS, UNUSED, USAGE_COLUMNS } from "./state.js";

/** What the actor's input numbers stand for. */
export interface ReinforcementTable {
  readonly lattice: Lattice;
  readonly assets: readonly string[];
  /** Numbers from 1 for the names of `PlayerState.keys`. Any other name is 0. */
  readonly states: ReadonlyMap<string, number>;
  readonly meanBytes: number;
}

export function numberStates(names: readonly string[]): Map<string, number> {
  return new Map(names.map((name, index) => [name, index + 1]));
}

/** How much the actor wants to keep each row's asset. It drops the one that it wants least. */
export async function score(
  { table, model }: Trained<ReinforcementTable>,
  keys: readonly string[],
  { tokens, usage }: Rows,
): Promise<Float32Array> {
  const state = new Float32Array(keys.map((key) => table.states.get(key) ?? 0));
  const outputs = await model.run({
    state: { data: state, dims: [STATE_KEYS] },
    tokens: { data: new Float32Array(tokens), dims: [tokens.length] },
    usage: { data: new Float32Array(usage), dims: [tokens.length, USAGE_COLUMNS] },
  });
  return outputOf(outputs, "scores", tokens.length);
}

export const REINFORCEMENT: Format<ReinforcementTable> = {
  method: "reinforcement",
  read: (record) => ({
    lattice: checkLattice("lattice", record.lattice),
    assets: checkList("assets", record.assets, checkName),
    states: numberStates(checkList("states", record.states, checkName)),
    meanBytes: checkPositive("meanBytes", record.meanBytes),
  }),
  probe(trained) {
    // The last asset and the last state are the first that a smaller network would lack.
    const { assets, states } = trained.table;
    const rows = new Rows();
    rows.add(assets.length - 1, 0, UNUSED, 0);
    return score(trained, Array(STATE_KEYS).fill([...states.keys()].at(-1)), rows);
  },
};
