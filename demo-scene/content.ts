import type { ArtIndex, Catalog } from "./game/catalog.js";
import { readWorld, type World } from "./game/world.js";
import type { Settings } from "./settings.js";
import worldUrl from "./world.json?url";

/** The world and the art that it is played with. */
export interface Content {
  readonly world: World;
  readonly catalog: Catalog;
  /** The art folder's URL, with its final slash. */
  readonly folder: string;
}

export type ArtSets = Partial<Record<Settings["art"], ArtIndex>>;

export async function fetchArtSets(): Promise<ArtSets> {
  return (await (await fetch("/art/index.json")).json()) as ArtSets;
}

/** A new `tag` gives the models URLs that no cache has seen. */
export async function fetchContent(
  sets: ArtSets,
  art: Settings["art"],
  tag = "",
): Promise<Content> {
  const set = sets[art];
  if (!set) throw new Error("There is no art folder. Name one in QUESTCACHE_ART and start again.");
  const file = await (await fetch(worldUrl, { cache: "no-cache" })).arrayBuffer();
  return {
    world: readWorld(new Uint8Array(file), set.catalog),
    catalog: set.catalog,
    folder: `/art/${art}/${set.version}${tag}/`,
  };
}

/** Deletes what was cached for race laps and for older art. Databases are named by art folder. */
export async function dropStaleDatabases(sets: ArtSets, inUse: string): Promise<void> {
  const kept = [inUse, ...Object.entries(sets).map(([art, set]) => `/art/${art}/${set.version}/`)];
  for (const { name } of await indexedDB.databases()) {
    if (name?.startsWith("/art/") && !kept.includes(name)) indexedDB.deleteDatabase(name);
  }
}

export function chooseLink(link: Settings["link"]): void {
  document.cookie = `link=${link}; SameSite=Strict; path=/`;
}
