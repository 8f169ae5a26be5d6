import { readFile } from "node:fs/promises";
import { ensureArt } from "../../../demo-scene/art/generate.js";
import { Bot, type PlaySeed } from "../../../demo-scene/game/bot.js";
import { Game } from "../../../demo-scene/game/game.js";
import { modelHints, pointOf, questHints } from "../../../demo-scene/game/hints.js";
import { readWorld } from "../../../demo-scene/game/world.js";
import type { TraceEvent } from "../../../src/trace/events.js";

export const WORLD_FILE = new URL("../../../demo-scene/world.json", import.meta.url);

export interface BotPlay extends PlaySeed {
  readonly seconds: number;
  /** How long the loading screen holds the game while the first view loads. */
  readonly startupMs: number;
}

/** Fitted to the main thread's CPU time for loading generated models in Chromium, at full speed. */
const PARSE = { fixedMs: 13, bytesPerMs: 50_000 };

export async function newGame({ seed, visit }: PlaySeed): Promise<Game> {
  const { catalog } = await ensureArt();
  return new Game(readWorld(await readFile(WORLD_FILE), catalog), catalog, `${seed}/${visit}`);
}

/** One session: the calls that the demo makes on its cache while the bot plays, without a browser. */
export async function botTrace(play: BotPlay) {
  const game = await newGame(play);
  const bot = new Bot(game, play);
  const { viewDistance } = game.world;
  const events: TraceEvent[] = [
    { type: "session", version: 1, player: `bot-${play.seed}`, viewDistance },
    ...modelHints(game, "").map(({ sites, ...hint }) => ({
      type: "asset" as const,
      ...hint,
      parseMs: Math.round(PARSE.fixedMs + hint.fileBytes / PARSE.bytesPerMs),
      sites: sites.map(({ position }) => ({ zone: undefined, position })),
    })),
  ];
  const now = () => (game.time > 0 ? game.time + Math.round(play.startupMs) : 0);
  const requests = { all: 0, crowd: 0 };
  let step: unknown;
  game.watchers.push({
    onMove() {
      const quests = step === game.journal.step ? undefined : questHints(game);
      step = game.journal.step;
      events.push({ type: "context", t: now(), position: pointOf(game.hero.body), quests });
    },
    onEnter(thing) {
      requests.all++;
      if (thing.role === "player") requests.crowd++;
      const id = game.catalog[thing.model].file;
      events.push({ type: "request", t: now(), id, position: pointOf(thing) });
    },
    onLeave: ({ model }) =>
      events.push({ type: "release", t: now(), id: game.catalog[model].file }),
  });
  game.look();
  while (game.time < play.seconds * 1000 && game.journal.quest) {
    bot.act();
    game.tick();
  }
  return { events, requests, game, detours: bot.detours };
}
