import { readFile } from "node:fs/promises";
import { resolve } from "node:path";
import type { Catalog } from "../game/catalog.js";
import { Game } from "../game/game.js";
import { readWorld } from "../game/world.js";

/** Patterns of the model files that the hero sees before the first step, for the `start` option. */
export async function firstView(catalog: Catalog): Promise<string[]> {
  const file = await readFile(resolve(import.meta.dirname, "../world.json"));
  try {
    const game = new Game(readWorld(file, catalog), catalog, "first view");
    game.look();
    const files = new Set([...game.inView].map(({ model }) => catalog[model].file));
    return [...files].map((name) => name.replaceAll(/[()*!]/g, "\\$&"));
  } catch {
    // The page names the mistake in the world, so the server has to start.
    return [];
  }
}
