import { LoadAssetContainerAsync } from "@babylonjs/core/Loading/sceneLoader.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { Supplier } from "./caching.js";
import type { Game } from "./game/game.js";

/** Babylon as it comes: each copy is parsed anew from its original, and a load cannot be aborted. */
export function plainBabylon(scene: Scene, game: Game, folder: string): Supplier {
  return {
    async supply({ model }) {
      const container = await LoadAssetContainerAsync(folder + game.catalog[model].file, scene);
      container.addAllToScene();
      const { meshes, animationGroups } = container;
      return { root: meshes[0], animationGroups, release: () => container.dispose() };
    },
  };
}
