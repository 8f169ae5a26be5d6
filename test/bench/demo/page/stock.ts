import { LoadAssetContainerAsync } from "@babylonjs/core/Loading/sceneLoader.js";
import { Database } from "@babylonjs/core/Offline/database.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { Supplier } from "../../../../demo-scene/caching.js";
import type { Game } from "../../../../demo-scene/game/game.js";

/** Babylon as it comes: each copy is loaded and parsed anew, and a load cannot be aborted. */
export function stock(scene: Scene, game: Game, folder: string, offline: boolean): Supplier {
  // Babylon's database at its best: without the request for a manifest before every load.
  Database.IDBStorageEnabled = offline;
  Object.assign(scene.getEngine(), { enableOfflineSupport: offline, disableManifestCheck: true });
  return {
    async supply({ model }) {
      const url = folder + game.catalog[model].file;
      const loading = LoadAssetContainerAsync(url, scene);
      questcacheProbe.onLoad(
        url,
        loading.then(({ meshes }) => meshes),
      );
      const container = await loading;
      container.addAllToScene();
      const { meshes, animationGroups } = container;
      return { root: meshes[0], animationGroups, release: () => container.dispose() };
    },
  };
}
