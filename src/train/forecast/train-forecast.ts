import type { Asset } from "../../core/asset.js";
import { Random } from "../../util/random.js";
import { rowOf, writeAtlas, type AtlasJson } from "../../forecast/atlas/atlas-format.js";
import { nodeRuntime } from "../../inference/node/node-runtime.js";
import { budgetForHitRate } from "../../sim/budget.js";
import { simulate } from "../../sim/simulate.js";
import type { Trace, TraceEvent } from "../../trace/events.js";
import { fit, meanLoss, type Examples } from "../fit.js";
import { Mlp, type Layer } from "../mlp.js";
import { writeModelFolder } from "../model-folder.js";
import { readLayers } from "../onnx-graph.js";
import { splitSessions } from "../sessions.js";
import { startTensorflow } from "../tensorflow.js";
import type { Trainer, TrainOptions } from "../trainer.js";
import { ExampleRecorder, joinExamples } from "./examples.js";
import { exportForecast, forecastLoss } from "./network.js";

const MAX_EXAMPLES = 400_000;
const MAX_EXAMPLES_PER_SESSION = 40_000;
const EPOCHS = 6;

/** Builds a game's atlas from its traces, and tunes the shipped network to them. */
export const trainForecast: Trainer = async (trace, options) => {
  const random = new Random(options.seed);
  const split = await splitSessions(trace, random);
  const { sessions, atlas } = await study(split.training, split.trainingSessions, random, options);
  await startTensorflow();
  const runtime = nodeRuntime();
  const shipped = readLayers(await runtime.read(runtime.defaultModel));
  const { layers, epochs } = tune(shipped, sessions, random, options);
  const rows = sessions.reduce((sum, session) => sum + session.rows, 0);
  return writeModelFolder(
    {
      policy: "learned",
      files: { "policy.onnx": exportForecast(layers), "atlas.json": JSON.stringify(atlas) },
      about: [
        `The atlas knows ${atlas.assets.length} assets and ${atlas.steps.length} quest steps.`,
        epochs > 0
          ? `The network is the shipped one, tuned for ${epochs} epoch(s) on ${rows} examples.`
          : "The network is the shipped one unchanged: tuning did not improve it on these traces.",
      ],
      split,
    },
    options,
  );
};

/**
 * Replays the sessions as one player's, so that the atlas grows from each to the next. A session's
 * examples thus never draw on an atlas that has already seen that session.
 */
async function study(
  trace: Trace,
  count: number,
  random: Random,
  options: TrainOptions,
): Promise<{ sessions: Examples[]; atlas: AtlasJson }> {
  const size = Math.min(MAX_EXAMPLES_PER_SESSION, Math.ceil(MAX_EXAMPLES / count));
  const sessions: Examples[] = [];
  const sites = new Map<string, Asset["sites"]>();
  let recorder = new ExampleRecorder(0, random, () => {});
  const asOnePlayer: Trace = async function* (): AsyncIterable<TraceEvent[]> {
    for await (const events of trace()) {
      for (const event of events) {
        if (event.type === "asset" && event.sites?.length) sites.set(event.id, event.sites);
      }
      yield events.map((event) => (event.type === "session" ? { ...event, player: "" } : event));
    }
  };
  options.onProgress?.("Replaying sessions", 0);
  await simulate(asOnePlayer, {
    gpuBudget: options.gpuBudget ?? (await budgetForHitRate(trace, 0.5)),
    prefetch: false,
    policy: () => (recorder = new ExampleRecorder(size, random, (found) => sessions.push(found))),
    onSession: () => options.onProgress?.("Replaying sessions", sessions.length / count),
  });
  const atlas = writeAtlas(recorder.play.atlas, recorder.play.paces);
  return { sessions: sessions.filter(({ rows }) => rows > 0), atlas: withDescribed(atlas, sites) };
}

/** A trained atlas also carries the described sites, for a game that never calls `describe`. */
function withDescribed(atlas: AtlasJson, sites: ReadonlyMap<string, Asset["sites"]>): AtlasJson {
  const records = new Map(atlas.assets.map((record) => [record.id, record]));
  for (const [id, described] of sites) {
    const record = records.get(id) ?? { id, tally: [], sites: [] };
    const rows = described.map((site) => rowOf(site, 0));
    records.set(id, { ...record, sites: [...rows, ...record.sites] });
  }
  return { ...atlas, assets: [...records.values()] };
}

/** Keeps the epoch that does best on the last training sessions, which it does not learn from. */
function tune(
  shipped: Layer[],
  sessions: readonly Examples[],
  random: Random,
  options: TrainOptions,
): { layers: Layer[]; epochs: number } {
  if (sessions.length < 2) return { layers: shipped, epochs: 0 };
  const cut = sessions.length - Math.max(1, Math.round(sessions.length / 5));
  const validation = joinExamples(sessions.slice(cut));
  const network = new Mlp(shipped);
  let best = { layers: shipped, epochs: 0, loss: meanLoss(network, validation, forecastLoss) };
  options.onProgress?.("Tuning the network", 0);
  fit(network, joinExamples(sessions.slice(0, cut)), {
    loss: forecastLoss,
    epochs: EPOCHS,
    batchSize: 256,
    learningRate: 4e-4,
    random,
    onEpoch(epochs) {
      const loss = meanLoss(network, validation, forecastLoss);
      if (loss < best.loss) best = { layers: network.layers(), epochs, loss };
      options.onProgress?.("Tuning the network", epochs / EPOCHS);
    },
  });
  network.dispose();
  return best;
}
