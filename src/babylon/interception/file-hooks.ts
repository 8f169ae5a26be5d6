// Babylon's two public ways to other files than models. They are taken over at once, because a game
// may load a texture right after `attach`. What they then do is in the chunk of src/babylon/files.
import type { IOfflineProvider } from "@babylonjs/core/Offline/IOfflineProvider.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { Cancel } from "../../util/cancel.js";
import { WebRequest } from "../internals/babylon.js";

export interface FileServer {
  /** Gives undefined for a file that is not listed, or cannot be had. */
  respond(url: string): Promise<Response | undefined>;
  /** Fills in the scene's provider, which passes what it does not serve on to `own`. */
  serveScene(scene: Scene, provider: IOfflineProvider, own: IOfflineProvider): Cancel;
}

/** Resolves once the manifest is read. It gives undefined if the chunk has not arrived. */
type Pending = Promise<FileServer | undefined>;

const servers = new Set<Pending>();
let isWrapped = false;

/** Textures, `AssetsManager` tasks and other model formats ask the scene's offline provider. */
export function hookScene(scene: Scene, server: Pending, signal: AbortSignal): void {
  const own = scene.offlineProvider;
  const provider = (scene.offlineProvider = {
    enableSceneOffline: true,
    enableTexturesOffline: true,
    open: (onOpen, onError) =>
      void serving.then((isServing) => (isServing ? provider.open(onOpen, onError) : onError())),
  } as IOfflineProvider);
  const serving = server.then((files) => {
    const stop = !signal.aborted && files?.serveScene(scene, provider, own);
    if (stop) signal.addEventListener("abort", stop);
    else if (scene.offlineProvider === provider) scene.offlineProvider = own;
    return !!stop;
  });
}

/** From Babylon 8 on, sounds are loaded with `WebRequest.FetchAsync`. */
export function hookFetch(server: Pending): Cancel {
  const stock = WebRequest.FetchAsync?.bind(WebRequest);
  if (stock && !isWrapped) {
    isWrapped = true;
    WebRequest.FetchAsync = async (url, options) => {
      for (const files of (options?.method ?? "GET") === "GET" ? servers : []) {
        const response = await (await files)?.respond(url);
        if (response) return response;
      }
      return stock(url, options);
    };
  }
  servers.add(server);
  return () => servers.delete(server);
}
