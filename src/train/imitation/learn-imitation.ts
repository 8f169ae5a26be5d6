import { CHOICES, PlaceEncoder } from "../../policies/imitation/features.js";
import { MOVES } from "../../forecast/movement/cell-walk.js";
import { fit, type Examples, type Loss } from "../fit.js";
import type { Learner } from "../training-output.js";
import { Mlp, randomLayers, type Layer } from "../mlp.js";
import { OnnxGraph } from "../onnx-graph.js";
import { startTensorflow, tf } from "../tensorflow.js";
import { countVisits, type Move } from "./count-visits.js";

const HIDDEN = 64;
const SAMPLES = 240_000;
const MAX_EPOCHS = 150;
const BATCH_SIZE = 128;
/** Small traces get smaller batches, so that an epoch has at least this many steps. */
const LEAST_BATCHES = 4;

/** Clones the players' behaviour: from a place, the next move and the next quest step. */
export const learnImitation: Learner = async (trace, { random, effort = 1, onProgress }) => {
  onProgress?.("Reading the walks", 0);
  const { table, moves } = await countVisits(trace, random);
  onProgress?.("Reading the walks", 1);
  const encoder = new PlaceEncoder(table.legs);
  await startTensorflow();
  const widths = [encoder.width, HIDDEN, HIDDEN, CHOICES + encoder.legCount];
  const network = new Mlp(randomLayers(widths, random));
  const epochs = Math.ceil(effort * Math.min(MAX_EPOCHS, SAMPLES / moves.length));
  if (moves.length > 0) {
    fit(network, examplesOf(moves, encoder), {
      loss: moveLoss,
      epochs,
      batchSize: Math.min(BATCH_SIZE, Math.ceil(moves.length / LEAST_BATCHES)),
      learningRate: 6e-3,
      random,
      onEpoch: (epoch) => onProgress?.("Learning the moves", epoch / epochs),
    });
  }
  const layers = network.layers();
  network.dispose();
  return {
    network: exportMoves(layers, encoder),
    table,
    about: [
      moves.length > 0
        ? `The network predicts the player's next move. It saw ${moves.length} moves ${epochs} time(s).`
        : "The traces give no position, zone or quest, so there was no move to learn. " +
          "The policy goes by how many sessions request each asset. Try `--method sequence`.",
      `The table knows ${table.assets.length} assets and ${table.legs.length} quest steps, ` +
        `on cells of ${table.lattice.cellSize.toPrecision(3)} units.`,
    ],
  };
};

function examplesOf(moves: readonly Move[], encoder: PlaceEncoder): Examples {
  const width = CHOICES + encoder.legCount;
  const targets = new Float32Array(moves.length * width);
  moves.forEach(([from, to], row) => {
    const turns = from.leg !== to.leg;
    targets[row * width + to.move + (turns ? MOVES : 0)] = 1;
    if (turns) targets[row * width + CHOICES + encoder.legOf(to)] = 1;
  });
  return { rows: moves.length, inputs: encoder.encode(moves.map(([from]) => from)), targets };
}

/** Cross-entropy of both answers. A move that stays on its leg has no target for the second. */
const moveLoss: Loss = (logits, targets) => {
  const answers = tf.split(logits, [CHOICES, logits.shape[1] - CHOICES], 1);
  const logChances = tf.concat(
    answers.map((answer) => tf.logSoftmax(answer)),
    1,
  );
  return tf.div(tf.sum(tf.mul(logChances, targets)), -logits.shape[0]);
};

function exportMoves(layers: readonly Layer[], { width, legCount }: PlaceEncoder): Uint8Array {
  const graph = new OnnxGraph();
  const logits = graph.mlp(graph.input("places", ["rows", width]), layers);
  const index = (value: number): string => graph.constant(BigInt64Array.of(BigInt(value)), [1]);
  const answer = (name: string, first: number, count: number): void => {
    const part = graph.op("Slice", [logits, index(first), index(first + count), index(1)]);
    graph.output(name, graph.op("Softmax", [part]), ["rows", count]);
  };
  answer("moves", 0, CHOICES);
  answer("legs", CHOICES, legCount);
  return graph.toBytes("imitation");
}
