import { GROUND, SOUND_FOLDER, type ArtIndex, type Catalog } from "./game/catalog.js";
import type { World } from "./game/world-data.js";
import { readWorld } from "./game/world.js";
import type { Settings } from "./settings.js";
import worldUrl from "./world.json?url";

/** The world and the art that it is played with. */
export interface Content {
  readonly world: World;
  readonly catalog: Catalog;
  /** The art folder's URL, with its final slash. */
  readonly folder: string;
  /** The same for the sounds. */
  readonly sounds: string;
  /** The URL of the ground's texture. Without one, the ground has only its colours. */
  readonly ground: string | undefined;
}

export type ArtSets = Partial<Record<Settings["art"], ArtIndex>>;

export async function fetchArtSets(): Promise<ArtSets> {
  return (await (await get("art/index.json")).json()) as ArtSets;
}

export async function fetchContent(sets: ArtSets, art: Settings["art"]): Promise<Content> {
  const set = sets[art];
  if (!set) throw new Error("There is no art folder. Name one in QUESTCACHE_ART and start again.");
  const file = await (await get(worldUrl)).arrayBuffer();
  const folderOf = (name: Settings["art"]): string =>
    new URL(`art/${name}/${sets[name]?.version}/`, document.baseURI).href;
  return {
    world: readWorld(new Uint8Array(file), set.catalog),
    catalog: set.catalog,
    folder: folderOf(art),
    sounds: `${folderOf("generated")}${SOUND_FOLDER}/`,
    ground: folderOf("generated") + GROUND,
  };
}

async function get(url: string): Promise<Response> {
  const response = await fetch(url, { cache: "no-cache" }).catch((cause: unknown) => {
    throw new Error(`${url} could not be downloaded.`, { cause });
  });
  if (!response.ok) throw new Error(`${url} answered with status ${response.status}.`);
  return response;
}
