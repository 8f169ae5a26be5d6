// Babylon's two public ways to other files than models. They are taken over at once, because a game
// may load a texture right after `attach`. What they then do is in the chunk of src/babylon/files.
import type { IOfflineProvider } from "@babylonjs/core/Offline/IOfflineProvider.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { Cancel } from "../../util/cancel.js";
import { WebRequest } from "../internals/babylon.js";

export interface FileServer {
  /** Gives undefined for a file that is not listed, or cannot be had. */
  respond(url: string): Promise<Response | undefined>;
  /** Fills in a scene's provider, which passes what it does not serve on to the game's own. */
  serve(provider: IOfflineProvider, own: () => IOfflineProvider | undefined): void;
}

/** Resolves once the manifest is read. It gives undefined while the chunk fails to arrive. */
type Pending = () => Promise<FileServer | undefined> | undefined;

const servers = new Set<Pending>();
let isWrapped = false;

/** Textures, `AssetsManager` tasks and other model formats ask the scene's offline provider. */
export function hookScene(scene: Scene, server: Pending): Cancel {
  let own = scene.offlineProvider;
  const provider = {
    enableSceneOffline: true,
    enableTexturesOffline: true,
    open: (onOpen, onError) =>
      void server()?.then((files) => {
        if (!files) return onError();
        files.serve(provider, () => own);
        provider.open(onOpen, onError);
      }),
  } as IOfflineProvider;
  const define = (field: PropertyDescriptor): unknown =>
    Object.defineProperty(scene, "offlineProvider", { configurable: true, ...field });
  // Babylon's loader sets a new provider at every load if the game imports its database.
  define({
    get: () => provider,
    set(value: IOfflineProvider) {
      if (value !== provider) own = value;
    },
  });
  return () => define({ writable: true, value: own });
}

/** From Babylon 8 on, sounds are loaded with `WebRequest.FetchAsync`. */
export function hookFetch(server: Pending): Cancel {
  const stock = WebRequest.FetchAsync?.bind(WebRequest);
  if (stock && !isWrapped) {
    isWrapped = true;
    WebRequest.FetchAsync = async (url, options) => {
      for (const files of (options?.method ?? "GET") === "GET" ? servers : []) {
        const response = await (await files())?.respond(url);
        if (response) return response;
      }
      return stock(url, options);
    };
  }
  servers.add(server);
  return () => servers.delete(server);
}
