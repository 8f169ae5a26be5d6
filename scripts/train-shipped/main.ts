// Trains models/policy.onnx, on generated worlds alone.
import { fork } from "node:child_process";
import { once } from "node:events";
import { writeFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { Random } from "../../src/util/random.js";
import { fit, meanLoss, type Examples } from "../../src/train/fit.js";
import { joinExamples } from "../../src/train/forecast/examples.js";
import { exportForecast, forecastLoss, untrainedLayers } from "../../src/train/forecast/network.js";
import { Mlp } from "../../src/train/mlp.js";
import { startTensorflow } from "../../src/train/tensorflow.js";
import { Standardiser } from "./standardise.js";

const WORLDS = 1500;
const VALIDATION_WORLDS = 30;
const EPOCHS = 8;

/** Each world depends on its seed alone, so the number of cores does not change the result. */
async function playWorlds(): Promise<Examples[][]> {
  const worlds: Examples[][] = [];
  let nextSeed = 1;
  const keepPlaying = async (): Promise<void> => {
    const player = fork(new URL("player.ts", import.meta.url), { serialization: "advanced" });
    while (nextSeed <= WORLDS) {
      const seed = nextSeed++;
      player.send(seed);
      [worlds[seed - 1]] = await once(player, "message");
      if (seed % 50 === 0) console.log(`Played ${seed} of ${WORLDS} worlds`);
    }
    player.disconnect();
  };
  await Promise.all(Array.from({ length: availableParallelism() }, keepPlaying));
  return worlds;
}

const worlds = await playWorlds();
const validation = joinExamples(worlds.splice(0, VALIDATION_WORLDS).flat());
const training = joinExamples(worlds.splice(0).flat());
const standardiser = new Standardiser(training);
standardiser.apply(training);
standardiser.apply(validation);

await startTensorflow();
const random = new Random(1);
const network = new Mlp(untrainedLayers(random));
fit(network, training, {
  loss: forecastLoss,
  epochs: EPOCHS,
  batchSize: 512,
  learningRate: 4e-3,
  weightDecay: 0.1,
  random,
  onEpoch(epoch, loss) {
    const unseen = meanLoss(network, validation, forecastLoss);
    console.log(`Epoch ${epoch}: loss ${loss.toFixed(4)}, on unseen worlds ${unseen.toFixed(4)}`);
  },
});
const model = exportForecast(standardiser.foldInto(network.layers()));
await writeFile(new URL("../../models/policy.onnx", import.meta.url), model);
const seconds = Math.round(process.uptime());
console.log(`Wrote ${model.length} bytes from ${training.rows} examples in ${seconds} s.`);
