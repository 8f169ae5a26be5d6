import type { Game } from "./game.js";
import type { Spot } from "./spot.js";
import type { Thing } from "./thing.js";

// Everything that the game tells the cache. It all comes from the world file and the quest log:
// nothing here knows of the bot's detours, the branch it will take or who will log in.

type Point = [x: number, y: number, z: number];

export interface ModelHint {
  readonly id: string;
  readonly group: string;
  readonly fileBytes: number;
  readonly gpuBytes: number | undefined;
  readonly sites: { readonly position: Point }[];
}

export interface QuestHint {
  readonly id: string;
  readonly step: string;
  readonly waypoints: Point[];
}

export function pointOf({ x, z }: Spot): Point {
  return [Math.round(x * 10) / 10, 0, Math.round(z * 10) / 10];
}

/** For `describe()`: every model the world names, and where it stands. The crowd's stand nowhere. */
export function modelHints({ world, catalog, layout }: Game, folder: string): ModelHint[] {
  const hints = new Map<string, ModelHint>();
  const hintFor = (model: string): ModelHint => {
    const { file, kind, fileBytes, gpuBytes } = catalog[model];
    const id = folder + file;
    const hint = hints.get(id) ?? { id, group: kind, fileBytes, gpuBytes, sites: [] };
    hints.set(id, hint);
    return hint;
  };
  const { bodies, mounts, gear } = world.crowd;
  const rewards = world.quests.flatMap(({ reward }) => reward ?? []);
  for (const model of [world.hero.model, ...bodies, ...mounts, ...gear, ...rewards]) hintFor(model);
  for (const thing of layout.things) hintFor(thing.model).sites.push({ position: pointOf(thing) });
  return [...hints.values()];
}

/** For `setContext()`: the tracked quest, with a waypoint for each step left in the log. */
export function questHints({ journal, layout }: Game): QuestHint[] {
  const { quest, step, remaining } = journal;
  if (!quest || !step) return [];
  const places = remaining.flatMap(
    ({ target }): Thing | [] => layout.things.find((thing) => thing.target === target) ?? [],
  );
  return [{ id: quest.id, step: step.id, waypoints: places.map(pointOf) }];
}
