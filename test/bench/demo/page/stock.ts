import { Database } from "@babylonjs/core/Offline/database.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { Supplier } from "../../../../demo-scene/caching.js";
import type { Game } from "../../../../demo-scene/game/game.js";
import { plainBabylon } from "../../../../demo-scene/plain-babylon.js";

/** Babylon with or without its offline database, and with its loads timed by the kit. */
export function stock(scene: Scene, game: Game, folder: string, offline: boolean): Supplier {
  // Babylon's database at its best: without the request for a manifest before every load.
  Database.IDBStorageEnabled = offline;
  Object.assign(scene.getEngine(), { enableOfflineSupport: offline, disableManifestCheck: true });
  const { supply } = plainBabylon(scene, game, folder);
  return {
    supply(thing, signal) {
      const loading = supply(thing, signal);
      const meshes = loading.then(({ root }) => root.getChildMeshes());
      questcacheProbe.onLoad(folder + game.catalog[thing.model].file, meshes);
      return loading;
    },
  };
}
