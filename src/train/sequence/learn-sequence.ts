import { FIRST_ASSET, GAP_MS, LENGTH } from "../../policies/sequence/table.js";
import { ScheduledAdam } from "../fit.js";
import type { Learner } from "../training-output.js";
import { commonAssets } from "../tally.js";
import { startTensorflow, tf } from "../tensorflow.js";
import { exportTransformer, TrainableTransformer } from "./algebras.js";
import { batchOf, lossOf, readRuns, type Example } from "./tasks.js";
import { BLOCKS, HEADS, randomWeights, WIDTH } from "./transformer.js";

const MAX_ASSETS = 1024;
const BATCH_SIZE = 48;
/** Training ends after this many examples, or after this many passes over small traces. */
const MAX_EXAMPLES = 200_000;
const MAX_PASSES = 20;
const LEARNING_RATE = 7e-3;
const WARM_UP_SHARE = 0.05;

/** Trains a small BERT4Cache on the order of requests. */
export const learnSequence: Learner = async (trace, { random, effort = 1, onProgress }) => {
  const assets = await commonAssets(trace, MAX_ASSETS);
  const runs = (await readRuns(trace)).map((run) => run.map((id) => assets.get(id) ?? -1));
  // A run's first request has nothing before it, so it is never asked for.
  const spots = runs.flatMap((run) => run.slice(1).map((_, at) => ({ run, at: at + 1 })));
  const draw = (): Example => {
    const { run, at } = random.pick(spots);
    return { history: run.slice(Math.max(0, at - LENGTH), at), next: run[at] };
  };
  const examples = effort * Math.min(MAX_EXAMPLES, MAX_PASSES * spots.length);
  const steps = Math.ceil(examples / BATCH_SIZE);

  await startTensorflow();
  const transformer = new TrainableTransformer(randomWeights(FIRST_ASSET + assets.size, random));
  const variables = [...transformer.variables.values()];
  const optimizer = new ScheduledAdam(LEARNING_RATE, 0.9, 0.98);
  for (let step = 1; step <= steps; step++) {
    const done = (step - 0.5) / steps;
    optimizer.rate = LEARNING_RATE * Math.min(done / WARM_UP_SHARE, 1 - done);
    const batch = batchOf(Array.from({ length: BATCH_SIZE }, draw), random);
    tf.tidy(() => void optimizer.minimize(() => lossOf(transformer, batch), false, variables));
    onProgress?.("Training the transformer", step / steps);
  }
  const network = exportTransformer(transformer.weights());
  optimizer.dispose();
  tf.dispose(variables);
  return {
    network,
    table: { assets: [...assets.keys()], gapMs: GAP_MS },
    about: [
      `A bidirectional transformer of ${BLOCKS} blocks, ${HEADS} heads and width ${WIDTH} reads ` +
        `the last ${LENGTH - 1} requests. It knows ${assets.size} assets, and saw ` +
        `${steps * BATCH_SIZE} examples from ${runs.length} run(s) of requests.`,
      "It only prefetches. Below, `lru` evicts for it.",
    ],
  };
};
