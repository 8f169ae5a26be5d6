import { AssetMap } from "../../core/asset-map.js";
import type { Asset } from "../../core/asset.js";
import type { Context } from "../../core/context.js";
import type { Evictor, Policy, PolicyHost, TierView } from "../../core/policy.js";
import type { Opener, Trained } from "../trained/folder.js";
import { ModelSlot } from "../trained/model-slot.js";
import { Rankings } from "../trained/rankings.js";
import { Vocabulary } from "../trained/vocabulary.js";
import { Walk } from "../trained/walk.js";
import { savingPerByte } from "../worth.js";
import type { Roadmap } from "./roadmap.js";
import { rollOut, type Prediction } from "./rollout.js";

/** What the traces could not foresee is guessed from recency, which fades so much with each move. */
const RECENCY_FADE = 0.95;

/** Belady's rule on predicted requests: what is needed last goes, and that may be the newcomer. */
export class ImitationPolicy implements Policy {
  readonly #slot: ModelSlot<Roadmap>;
  readonly #rankings = new Rankings((asset, tier) => this.#rank(asset, tier));
  /** The move of the session at which each asset was last requested, and last in use. */
  readonly #requestedAt = new AssetMap<number>();
  readonly #usedAt = new AssetMap<number>();
  #game: { host: PolicyHost; walk: Walk; vocabulary: Vocabulary; surprise: number } | undefined;
  #prediction: Prediction | undefined;

  constructor(open: Opener<Roadmap>) {
    this.#slot = new ModelSlot({
      name: "imitation",
      standIn: "lru",
      open,
      think: (trained) => this.#predict(trained),
      onFailure: () => {
        this.#game = undefined;
        this.#rankings.rerank();
      },
    });
  }

  get name(): string {
    return this.#slot.name;
  }

  evictor(tier: TierView): Evictor {
    return this.#rankings.evictor(tier);
  }

  async start(host: PolicyHost): Promise<void> {
    await this.#slot.start(host);
    if (!this.#slot.table) return;
    const { lattice, assets, surprise } = this.#slot.table.table;
    const walk = new Walk(lattice);
    this.#game = { host, walk, vocabulary: new Vocabulary(assets, host), surprise };
    walk.follow(host.context);
    this.#slot.refresh();
  }

  onContext(context: Context): void {
    if (this.#game?.walk.follow(context).length) this.#slot.refresh();
  }

  onRequest(asset: Asset): void {
    this.#requestedAt.set(asset, this.#game?.walk.moves);
    this.onRelease(asset);
  }

  onRelease(asset: Asset): void {
    this.#usedAt.set(asset, this.#game?.walk.moves);
  }

  explain(asset: Asset): string {
    const nearness = this.#nearness(asset);
    return nearness > 0
      ? `on the predicted path, nearness ${nearness.toFixed(2)}`
      : "recently used";
  }

  dispose(): void {
    this.#slot.dispose();
  }

  async #predict(trained: Trained<Roadmap>): Promise<void> {
    if (!this.#game) return;
    const { host, walk, vocabulary } = this.#game;
    this.#prediction = await rollOut(trained, walk.place, walk.moves);
    this.#rankings.rerank();
    const imminent = this.#prediction.imminent.map((number) => vocabulary.assets[number]);
    host.prefetch(imminent.map((asset) => ({ asset, tier: "gpu" })));
  }

  #nearness(asset: Asset): number {
    if (!this.#game || !this.#prediction) return 0;
    const { walk, vocabulary } = this.#game;
    const number = vocabulary.numberOf(asset);
    const { nearness, nearnessLater } = this.#prediction;
    if (number < 0) return 0;
    return (this.#requestedAt.get(asset) === walk.moves ? nearnessLater : nearness)[number];
  }

  #rank(asset: Asset, tier: TierView): number {
    if (!this.#game) return 0;
    const { host, walk, surprise } = this.#game;
    const recency = RECENCY_FADE ** (walk.moves - (this.#usedAt.get(asset) ?? -Infinity));
    return (this.#nearness(asset) + surprise * recency) * savingPerByte(host, tier, asset);
  }
}
