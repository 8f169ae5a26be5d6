// Trains models/policy.onnx, on generated worlds alone.
import { writeFile } from "node:fs/promises";
import { Random } from "../src/core/random.js";
import { simulate } from "../src/sim/simulate.js";
import { generateWorld } from "../src/sim/worlds/generate-world.js";
import { play } from "../src/sim/worlds/play.js";
import { randomStyle } from "../src/sim/worlds/style.js";
import { fit, meanLoss, type Examples } from "../src/train/fit.js";
import { ExampleRecorder, joinExamples } from "../src/train/forecast/examples.js";
import { exportForecast, forecastLoss, untrainedLayers } from "../src/train/forecast/network.js";
import { Mlp } from "../src/train/mlp.js";
import { startTensorflow } from "../src/train/tensorflow.js";

const WORLDS = 800;
const VALIDATION_WORLDS = 30;
const EXAMPLES_PER_WORLD = 2_400;
const EPOCHS = 6;
/** A world's play time in paces, so that slow and fast worlds teach the same amount. */
const PACES = { least: 250, most: 900 };
/** Later visits teach the network how far to trust an atlas. */
const VISITS = [1, 1, 1, 1, 1, 2, 2, 2, 3, 6];
const MEAN_GPU_BYTES = 600_000;

async function examplesOf(seed: number): Promise<Examples[]> {
  const random = new Random(-seed);
  const world = generateWorld(seed);
  const style = randomStyle(random);
  const visits = random.pick(VISITS);
  const sessions = Array.from({ length: visits }, (_, visit) => {
    const paces = random.between(PACES.least, PACES.most) / visits ** 0.7;
    return play(world, {
      style,
      seed: seed * 16 + visit,
      minutes: (paces * world.viewDistance) / world.speed / 60,
      firstRound: random.chance(0.7) ? 0 : random.index(6),
      player: "player",
    });
  });
  const examples: Examples[] = [];
  await simulate(() => sessions, {
    gpuBudget: MEAN_GPU_BYTES * random.logBetween(30, 220),
    prefetch: false,
    policy: () =>
      new ExampleRecorder(EXAMPLES_PER_WORLD / visits, random, (found) => examples.push(found)),
  });
  return examples;
}

const worlds: Examples[][] = [];
for (let seed = 1; seed <= WORLDS; seed++) {
  worlds.push(await examplesOf(seed));
  if (seed % 50 === 0) console.log(`Played ${seed} of ${WORLDS} worlds`);
}
const validation = joinExamples(worlds.splice(0, VALIDATION_WORLDS).flat());
const training = joinExamples(worlds.splice(0).flat());

await startTensorflow();
const random = new Random(1);
const network = new Mlp(untrainedLayers(random));
fit(network, training, {
  loss: forecastLoss,
  epochs: EPOCHS,
  batchSize: 512,
  learningRate: 4e-3,
  random,
  onEpoch(epoch, loss) {
    const unseen = meanLoss(network, validation, forecastLoss);
    console.log(`Epoch ${epoch}: loss ${loss.toFixed(4)}, on unseen worlds ${unseen.toFixed(4)}`);
  },
});
const model = exportForecast(network.layers());
await writeFile(new URL("../models/policy.onnx", import.meta.url), model);
const seconds = Math.round(process.cpuUsage().user / 1e6);
console.log(`Wrote ${model.length} bytes from ${training.rows} examples in ${seconds} s of CPU.`);
