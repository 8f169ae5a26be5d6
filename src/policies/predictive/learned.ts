import type { Asset } from "../../core/asset.js";
import { messageOf, QuestCacheError } from "../../util/errors.js";
import type { Policy, PolicyHost } from "../../core/policy/policy.js";
import type { Model } from "../../core/ports.js";
import {
  HORIZONS,
  INPUTS_1,
  INPUTS_2,
  writeFeatures,
  type Inputs,
} from "../../forecast/features.js";
import { PredictivePolicy, type Forecaster } from "./predictive-policy.js";
import { routeRule } from "../../forecast/route-rule.js";
import type { PlayHistory } from "../../forecast/play-history.js";

export interface LearnedOptions {
  /** The folder that `questcache train` wrote. Without one, the shipped model is used. */
  readonly model?: string;
}

/** Keeps and prefetches by the policy model's forecast. `route` stands in until it runs. */
export function learned(options: LearnedOptions = {}): Policy {
  return new PredictivePolicy(new ModelForecaster(options.model?.replace(/\/?$/, "/")));
}

class ModelForecaster implements Forecaster {
  readonly #folder: string | undefined;
  #host: PolicyHost | undefined;
  #model: Model | undefined;
  #inputs = INPUTS_2;
  #stopped = false;

  constructor(folder: string | undefined) {
    this.#folder = folder;
  }

  get name(): string {
    return this.#model ? "learned" : "route";
  }

  async start(host: PolicyHost, addAtlas: (json: unknown) => void): Promise<void> {
    this.#host = host;
    await Promise.all([this.#readAtlas(host, addAtlas), this.#open(host)]);
  }

  forecast(play: PlayHistory, assets: readonly Asset[]): Float32Array | Promise<Float32Array> {
    if (!this.#model) return routeRule(play, assets);
    const features = writeFeatures(this.#inputs, play, assets);
    return run(this.#model, this.#inputs, features).catch((cause: unknown) => {
      this.#giveUp(cause);
      return routeRule(play, assets);
    });
  }

  dispose(): void {
    this.#stopped = true;
    this.#model?.dispose();
    this.#model = undefined;
  }

  async #open({ runtime }: PolicyHost): Promise<void> {
    let model: Model | undefined;
    try {
      model = await runtime.open(
        this.#folder ? `${this.#folder}policy.onnx` : runtime.defaultModel,
      );
      // A model made for something else should fail here, not in the middle of the game.
      const opened = model;
      const probe = (inputs: Inputs): Promise<Inputs> =>
        run(opened, inputs, new Float32Array(2 * inputs.count)).then(() => inputs);
      this.#inputs = await probe(INPUTS_2).catch(() => probe(INPUTS_1));
      if (this.#stopped) model.dispose();
      else this.#model = model;
    } catch (cause) {
      model?.dispose();
      this.#giveUp(cause);
    }
  }

  async #readAtlas(host: PolicyHost, addAtlas: (json: unknown) => void): Promise<void> {
    if (!this.#folder) return;
    const url = `${this.#folder}atlas.json`;
    try {
      addAtlas(JSON.parse(new TextDecoder().decode(await host.runtime.read(url))));
    } catch (cause) {
      if (this.#stopped) return;
      const message = `Carrying on without the atlas ${url}: ${messageOf(cause)}`;
      host.warn(new QuestCacheError("model", message, { url, cause }));
    }
  }

  #giveUp(cause: unknown): void {
    if (this.#stopped) return;
    this.dispose();
    const message = `The learned policy cannot run, so "route" decides: ${messageOf(cause)}`;
    const url = cause instanceof QuestCacheError ? cause.url : this.#folder;
    this.#host?.warn(new QuestCacheError("model", message, { url, cause }));
  }
}

async function run(model: Model, inputs: Inputs, data: Float32Array): Promise<Float32Array> {
  const rows = data.length / inputs.count;
  const { chances } = await model.run({ [inputs.name]: { data, dims: [rows, inputs.count] } });
  if (chances?.data.length !== rows * HORIZONS.length || Number.isNaN(chances.data[0])) {
    throw new Error(`the model must output "chances", ${HORIZONS.length} numbers for each row.`);
  }
  return chances.data;
}
