import type { Observable } from "@babylonjs/core/Misc/observable.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { GLTFFileLoader } from "@babylonjs/loaders/glTF/glTFFileLoader.js";
import type { LoadSpec } from "../../core/backend.js";
import type { Address } from "../../storage/asset-source.js";
import { classOf, fieldsOf, type Fields } from "../internals.js";
import { addressOf, type KeyFunction } from "./urls.js";

/** Options that act on a finished model. They are applied to each copy, not to the template. */
const FINISHING = ["animationStartMode", "compileMaterials", "useClipPlane"];

/** Hooks into the parse itself, which a copy could not honour. */
const HOOKS = ["Parsed", "MeshLoaded", "SkinLoaded", "TextureLoaded", "MaterialLoaded"]
  .concat("CameraLoaded", "ExtensionLoaded")
  .map((event) => `on${event}Observable`);

/** How a game has set up a glTF loader. */
export interface Settings {
  /** Equal for settings that give equal models. Missing when every load needs its own parse. */
  readonly key: string | undefined;
  readonly options: Readonly<Partial<GLTFFileLoader>>;
  /** The game's own `preprocessUrlAsync`, if it has one. */
  readonly preprocess: GLTFFileLoader["preprocessUrlAsync"] | undefined;
  createLoader(): GLTFFileLoader;
}

/** One load, as the game asked for it. */
export interface GltfLoadSpec extends LoadSpec {
  readonly settings: Settings;
  readonly rootUrl: string;
  readonly fileName: string;
  readonly into: "scene" | "container";
  readonly meshNames?: string | readonly string[] | null | undefined;
  /** The loader that carries the game's hooks. It serves one parse. */
  takeLoader(): GLTFFileLoader | Promise<GLTFFileLoader>;
}

export function settingsOf(loader: GLTFFileLoader, scene: Scene): Settings {
  const fields = fieldsOf(loader);
  const options: Fields = { extensionOptions: loader.extensionOptions };
  for (const [name, value] of Object.entries(fields)) {
    if (!name.startsWith("_") && /boolean|number/.test(typeof value)) options[name] = value;
  }
  const needsOwnParse =
    HOOKS.some((hook) => (fields[hook] as Observable<unknown> | undefined)?.hasObservers()) ||
    loader.customRootNode !== undefined ||
    loader.coordinateSystemMode ||
    loader.compileShadowGenerators ||
    loader.useOpenPBR ||
    loader.loggingEnabled ||
    loader.capturePerformanceCounters;
  const shaping = Object.entries(options).filter(([name]) => !FINISHING.includes(name));
  const { customRootNode } = loader;
  const preprocess =
    fields._isPreprocessUrlAsyncSet === false ? undefined : loader.preprocessUrlAsync;
  return {
    key: needsOwnParse ? undefined : keyOf(shaping, scene),
    options,
    preprocess,
    createLoader: () =>
      new (classOf<typeof GLTFFileLoader>(loader))({ ...options, customRootNode } as never),
  };
}

function keyOf(options: unknown, scene: Scene): string | undefined {
  try {
    return JSON.stringify([options, scene.useRightHandedSystem, scene.performancePriority]);
  } catch {
    // An extension's options hold live objects.
    return undefined;
  }
}

/** Where this load would get a dependency. Nothing, if Babylon would refuse it or it is local. */
export async function locate(
  { settings, rootUrl }: Pick<GltfLoadSpec, "settings" | "rootUrl">,
  uri: string,
  key: KeyFunction | undefined,
): Promise<Address | undefined> {
  const { preprocess } = settings;
  if (preprocess) return addressOf(await preprocess(rootUrl + uri, rootUrl), key);
  return uri.includes("..") ? undefined : addressOf(rootUrl + uri, key);
}
