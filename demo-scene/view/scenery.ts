import type { QuestCache } from "questcache";
import { stream, type Level, type Placement } from "questcache/streaming";
import { LINGER, type Game } from "../game/game.js";
import { pointOf } from "../game/hints.js";
import { isScenery, type Thing } from "../game/thing.js";
import { scaleToFit } from "./actor.js";
import type { Cast } from "./cast.js";
import type { Waits } from "./waits.js";

/** The mist hides a thing by where its middle is, however wide it may be. */
const POINT = { min: [0, 0, 0], max: [0, 0, 0] };

/** Streams the trees, rocks and houses. A placeholder stands in for each until it can be drawn. */
export function streamScenery(
  cache: QuestCache,
  folder: string,
  { game, cast, waits }: { game: Game; cast: Cast; waits: Waits },
): Level {
  const placements = game.layout.things.filter(isScenery).map((thing): Placement => ({
    model: folder + game.catalog[thing.model].file,
    position: pointOf(thing),
    rotation: [0, Math.sin(thing.heading / 2), 0, Math.cos(thing.heading / 2)],
    scale: [thing.scale, thing.scale, thing.scale],
    bounds: POINT,
    data: thing,
  }));
  return stream(cache, placements, {
    viewDistance: game.world.viewDistance,
    hysteresis: LINGER - 1,
    onEnter: ({ data }) => cast.show(data as Thing),
    onLeave: ({ data }) => cast.hide(data as Thing),
    onSpawn({ placement, root, meshes }) {
      const thing = placement.data as Thing;
      const entry = game.catalog[thing.model];
      if (entry.foreign) root.scaling.scaleInPlace(scaleToFit(root, entry));
      void waits.endWhenDrawable(thing, meshes).then((drawn) => drawn && cast.hide(thing));
    },
    onError: (error) => waits.fail(error),
  });
}
