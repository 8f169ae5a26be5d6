import { EMPTY_CONTEXT, updateContext } from "../../../src/core/context.js";
import { Random } from "../../../src/util/random.js";
import { IMITATION } from "../../../src/policies/imitation/transition-graph.js";
import { nodeRuntime } from "../../../src/inference/node/node-runtime.js";
import { folderOpener } from "../../../src/forecast/model-folder/folder.js";
import { Walk, type Place } from "../../../src/forecast/movement/cell-walk.js";
import { GRID, playEpisode, type GridMode } from "../../../src/sim/grid/episode.js";
import { gridTrace } from "../../../src/sim/grid/grid-trace.js";
import { fit } from "../../../src/train/fit.js";
import { Mlp, randomLayers } from "../../../src/train/mlp.js";
import { startTensorflow, tf } from "../../../src/train/tensorflow.js";
import { mean } from "../report/markdown.js";
import { testSeeds, trainingSeeds } from "./seeds.js";

const TESTS = 1000;
/** The paper's rival reads this many requests. */
const HISTORY = 10;
const DATA = GRID.data.length;
const RIVAL = { episodes: 500, epochs: 6, hidden: 64 };

/** The accuracy of the first 1, 2, 3… predictions, each made from the ones before it. */
export async function compoundingError(
  mode: GridMode,
  imitationFolder: string,
): Promise<{ moves: number[]; requests: number[] }> {
  const seeds = testSeeds(TESTS);
  return {
    moves: await moveAccuracy(mode, seeds, imitationFolder),
    requests: accuracy(
      await predictRequests(mode),
      seeds.map((seed) => requestsOf(mode, seed)),
    ),
  };
}

async function moveAccuracy(mode: GridMode, seeds: number[], folder: string): Promise<number[]> {
  const { table: graph, model } = await folderOpener(IMITATION, folder)(nodeRuntime());
  const walks: Place[][] = [];
  for await (const events of gridTrace(mode, seeds)()) {
    const walk = new Walk(graph.table.lattice);
    let context = EMPTY_CONTEXT;
    walks.push(
      events.flatMap((event) =>
        event.type === "context" ? walk.follow((context = updateContext(context, event))) : [],
      ),
    );
  }
  const predicted: number[] = [];
  for (let stop = graph.stopAt(walks[0][0]); predicted.length < GRID.steps;) {
    await graph.explore([stop], model);
    stop = stop.exits?.at(0)?.stop ?? stop;
    predicted.push(stop.place.move);
  }
  model.dispose();
  return accuracy(
    predicted,
    walks.map((places) => places.slice(1).map(({ move }) => move)),
  );
}

/** Trains a network on the last requests alone, and feeds it its own answers. */
async function predictRequests(mode: GridMode): Promise<number[]> {
  const samples = trainingSeeds(RIVAL.episodes).flatMap((seed) =>
    requestsOf(mode, seed).map((next, at, all) => ({ history: all.slice(0, at), next })),
  );
  const inputs = new Float32Array(samples.length * HISTORY * DATA);
  const targets = new Float32Array(samples.length * DATA);
  samples.forEach(({ history, next }, row) => {
    inputs.set(encode(history), row * HISTORY * DATA);
    targets[row * DATA + next] = 1;
  });
  await startTensorflow();
  const random = new Random(1);
  const network = new Mlp(randomLayers([HISTORY * DATA, RIVAL.hidden, DATA], random));
  fit(
    network,
    { rows: samples.length, inputs, targets },
    {
      loss: (logits, answers) => tf.losses.softmaxCrossEntropy(answers, logits),
      epochs: RIVAL.epochs,
      batchSize: 256,
      learningRate: 6e-3,
      random,
    },
  );
  const predicted: number[] = [];
  while (predicted.length < GRID.steps) {
    const row = (): tf.Tensor2D => tf.tensor2d(encode(predicted), [1, HISTORY * DATA]);
    predicted.push(tf.tidy(() => tf.argMax(network.forward(row()), 1).dataSync()[0]));
  }
  network.dispose();
  return predicted;
}

function encode(history: readonly number[]): Float32Array {
  const row = new Float32Array(HISTORY * DATA);
  const latest = history.slice(-HISTORY).reverse();
  for (const [age, id] of latest.entries()) row[age * DATA + id] = 1;
  return row;
}

function requestsOf(mode: GridMode, seed: number): number[] {
  return playEpisode(mode, seed).flatMap(({ requests }) => requests);
}

/** An episode that has ended keeps the accuracy that it ended with. */
function accuracy(predicted: readonly number[], truths: readonly number[][]): number[] {
  const rights = truths.map((truth) => truth.map((value, at) => (value === predicted[at] ? 1 : 0)));
  return predicted.map((_, at) => mean(rights.map((right) => mean(right.slice(0, at + 1)))));
}
