import type { Engine } from "@babylonjs/core/Engines/engine.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { Level } from "questcache/streaming";
import type { Supplier } from "./caching.js";
import type { Content } from "./content.js";
import { Bot, type PlaySeed } from "./game/bot.js";
import { Game, TICK_MS } from "./game/game.js";
import { Cast } from "./view/cast.js";
import { streamScenery } from "./view/scenery.js";
import { Stage } from "./view/stage.js";
import { Waits } from "./view/waits.js";

/** A person's game pauses through a longer gap, as in a hidden tab. The bot's keeps the clock. */
const LONGEST_GAP_MS = 500;
/** How long the last requests of a timed play get to finish. */
const GRACE_MS = 3000;
/** How long the loading screen stays for sounds alone. */
const SOUND_PATIENCE_MS = 10_000;

/** One visit to the game: its rules, its scene and the clock that drives them. */
export class Play<S extends Supplier = Supplier> {
  readonly game: Game;
  readonly stage: Stage;
  readonly cast: Cast;
  readonly waits: Waits;
  readonly supplier: S;
  /** The art folder's URL. */
  readonly folder: string;
  readonly bot: Bot;
  /** Steers the hero before each tick. */
  driver: { act(): void } | undefined;
  /** How long the first view took to load. Undefined until it has. */
  startupMs: number | undefined;
  /** When play began, by `performance.now()`, and what the cache had downloaded by then. */
  startedAt: number | undefined;
  startupBytes: number | undefined;
  /** Why the ground has no texture. The game goes on without it. */
  groundFailure: string | undefined;
  readonly #ground: string | undefined;
  #scenery: Level | undefined;
  #origin = 0;
  #disposed = false;

  constructor(
    engine: Engine,
    { world, catalog, folder, ground }: Content,
    seed: PlaySeed,
    connect: (scene: Scene, game: Game) => S,
  ) {
    this.game = new Game(world, catalog, `${seed.seed}/${seed.visit}`);
    this.bot = new Bot(this.game, seed);
    this.stage = new Stage(engine, this.game);
    this.supplier = connect(this.stage.scene, this.game);
    this.folder = folder;
    this.#ground = ground;
    this.waits = new Waits(this.game);
    this.cast = new Cast(this.game, this.stage.scene, this.supplier.supply, this.waits);
    this.game.watchers.push(this.cast);
  }

  /** Loads the first view, waits for the `sounds`, then plays for `seconds` or until disposed. */
  async run(seconds = Infinity, sounds?: Promise<void>): Promise<void> {
    const { game, cast, waits } = this;
    const { cache } = this.supplier;
    const began = performance.now();
    cast.leavesScenery = !!cache;
    const ground = this.#loadGround();
    game.look();
    this.#scenery = cache && streamScenery(cache, this.folder, this);
    // Two frames behind the loading screen, of placeholders and of models, warm up their shaders.
    await this.#rehearse();
    await this.#scenery?.ready;
    await waits.none();
    await ground;
    if (sounds) await Promise.race([sounds, sleep(SOUND_PATIENCE_MS)]);
    await this.#rehearse();
    if (this.#disposed) return;
    this.startupBytes = cache?.stats().downloadedBytes;
    cache?.resetStats();
    this.startedAt = this.#origin = performance.now();
    this.startupMs = this.#origin - began;
    this.stage.scene.getEngine().runRenderLoop(() => this.#draw());
    while (!this.#disposed && game.time < seconds * 1000) {
      const behind = performance.now() - this.#origin - game.time;
      if (behind > LONGEST_GAP_MS && this.driver !== this.bot) this.#origin += behind - TICK_MS;
      if (behind < TICK_MS) await sleep(TICK_MS - behind);
      else {
        this.driver?.act();
        game.tick();
      }
    }
    await Promise.race([waits.none(), sleep(GRACE_MS)]);
    if (this.#disposed) return;
    this.stage.scene.getEngine().stopRenderLoop();
    this.#scenery?.dispose();
    cast.clear();
  }

  dispose(): void {
    if (this.#disposed) return;
    this.#disposed = true;
    this.stage.scene.getEngine().stopRenderLoop();
    this.#scenery?.dispose();
    this.cast.clear();
    this.supplier.cache?.dispose();
    this.stage.scene.dispose();
  }

  async #loadGround(): Promise<void> {
    if (!this.#ground) return;
    await this.stage.textureGround(this.#ground).catch((error: Error) => {
      this.groundFailure = error.message;
    });
  }

  async #rehearse(): Promise<void> {
    if (this.#disposed) return;
    this.#draw();
    await this.stage.scene.getEngine().readPixels(0, 0, 1, 1);
  }

  #draw(): void {
    const { game, stage, cast } = this;
    const seconds = stage.scene.getEngine().getDeltaTime() / 1000;
    const share = Math.min(1, (performance.now() - this.#origin - game.time) / TICK_MS);
    for (const actor of cast.actors.values()) actor.pose(share, seconds);
    stage.follow(cast.actors.get(game.hero.body)?.node.position ?? game.hero.body, seconds);
    stage.scene.render();
  }
}

function sleep(ms: number): Promise<void> {
  return new Promise((wake) => setTimeout(wake, Math.ceil(ms)));
}
