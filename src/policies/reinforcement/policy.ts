import { AssetMap } from "../../core/asset-map.js";
import type { Asset } from "../../core/asset.js";
import type { Context } from "../../core/context.js";
import type { Evictor, Policy, PolicyHost, TierView } from "../../core/policy.js";
import type { Opener, Trained } from "../trained/folder.js";
import { ModelSlot } from "../trained/model-slot.js";
import { Rankings } from "../trained/rankings.js";
import { Vocabulary } from "../trained/vocabulary.js";
import { afterRequest, Pulse, relativeSize, Rows, UNUSED, type Usage } from "./state.js";
import { score, type ReinforcementTable } from "./table.js";

/** One run of the actor. Its rows are: a stranger, every known asset once requested, the residents. */
interface Verdict {
  readonly beat: number;
  readonly scores: Float32Array;
  /** A resident's row as it stands. The next row is for when it has been requested. */
  readonly residents: ReadonlyMap<Asset, number>;
}

/**
 * Decisions cannot wait for a worker, so each beat has the actor score ahead every asset that a
 * miss could put before it. Dropping the lowest is its greedy action.
 */
export class ReinforcementPolicy implements Policy {
  readonly #slot: ModelSlot<ReinforcementTable>;
  readonly #rankings = new Rankings((asset) => this.#rank(asset));
  readonly #usage = new AssetMap<Usage>();
  #game: { pulse: Pulse; vocabulary: Vocabulary } | undefined;
  #verdict: Verdict | undefined;

  constructor(open: Opener<ReinforcementTable>) {
    this.#slot = new ModelSlot({
      name: "reinforcement",
      standIn: "lru",
      open,
      think: (trained, host) => this.#judge(trained, host),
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
    const { table } = this.#slot;
    if (!table) return;
    const pulse = new Pulse(table.lattice);
    this.#game = { pulse, vocabulary: new Vocabulary(table.assets, host) };
    pulse.noteContext(host.context);
    this.#slot.refresh();
  }

  onContext(context: Context): void {
    if (this.#game?.pulse.noteContext(context)) this.#slot.refresh();
  }

  onRequest(asset: Asset): void {
    const pulse = this.#game?.pulse;
    const newBeat = pulse?.noteRequest();
    this.#usage.set(asset, afterRequest(this.#usageOf(asset), pulse?.beat ?? 0));
    if (newBeat) this.#slot.refresh();
  }

  onRelease(asset: Asset): void {
    const usage = this.#usage.get(asset);
    if (usage && this.#game) usage.usedAt = this.#game.pulse.beat;
  }

  explain(asset: Asset): string {
    return this.#game ? `the actor scores it ${this.#rank(asset).toFixed(2)}` : "recently used";
  }

  dispose(): void {
    this.#slot.dispose();
  }

  async #judge(trained: Trained<ReinforcementTable>, host: PolicyHost): Promise<void> {
    if (!this.#game) return;
    const { pulse, vocabulary } = this.#game;
    const { beat } = pulse;
    const rows = new Rows();
    const add = (asset: Asset, usage: Usage): void => {
      const size = relativeSize(asset.gpuBytes, trained.table.meanBytes);
      rows.add(vocabulary.numberOf(asset), size, usage, beat);
    };
    rows.add(-1, 0, afterRequest(UNUSED, beat), beat);
    for (const asset of vocabulary.assets) add(asset, afterRequest(this.#usageOf(asset), beat));
    const residents = new Map<Asset, number>();
    for (const asset of [...host.gpu.assets(), ...host.disk.assets()]) {
      if (residents.has(asset)) continue;
      residents.set(asset, rows.tokens.length);
      const usage = this.#usageOf(asset);
      add(asset, host.gpu.isPinned(asset) ? { ...usage, usedAt: beat } : usage);
      add(asset, afterRequest(usage, beat));
    }
    this.#verdict = { beat, residents, scores: await score(trained, pulse.keys, rows) };
    this.#rankings.rerank();
  }

  #rank(asset: Asset): number {
    if (!this.#game || !this.#verdict) return 0;
    const { beat, scores, residents } = this.#verdict;
    const row = residents.get(asset);
    if (row === undefined) return scores[1 + this.#game.vocabulary.numberOf(asset)];
    return scores[this.#usageOf(asset).requestedAt >= beat ? row + 1 : row];
  }

  #usageOf(asset: Asset): Usage {
    return this.#usage.get(asset) ?? UNUSED;
  }
}
