import type { BaseTexture } from "@babylonjs/core/Materials/Textures/baseTexture.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { GLTFFileLoader, IGLTFLoaderData } from "@babylonjs/loaders/glTF/glTFFileLoader.js";
import type { Address } from "../../storage/records.js";
import { sleep } from "../../util/tasks.js";
import { disposeContents, listContents } from "../internals/contents.js";
import type { Contents, Loaded } from "../internals/contents.js";
import type { GltfLoadSpec } from "../interception/load-spec.js";
import { checkNotes, disposeNoted, isMistakenForHook, serveFiles } from "../internals/loader.js";

export interface LoaderRun {
  readonly scene: Scene;
  readonly loader: GLTFFileLoader;
  readonly spec: GltfLoadSpec;
  readonly into: "scene" | "container" | undefined;
  readonly data: IGLTFLoaderData;
  onTexture?(texture: BaseTexture): void;
  /** Serves an external file. Where it gives nothing, the loader fetches that itself. */
  dependency?(uri: string, address: Address | undefined): Promise<ArrayBuffer> | undefined;
}

/** Runs the loader's own methods, whatever has been patched in. A failure leaves nothing behind. */
export async function runLoader(run: LoaderRun): Promise<Loaded> {
  const { scene, loader, spec, data } = run;
  const seen = listContents();
  let created: Contents["meshes"] = [];
  const stock = Object.getPrototypeOf(loader) as GLTFFileLoader;
  try {
    const result = await new Promise<Loaded["result"]>((resolve, reject) => {
      serveDependencies(run, reject);
      loader.onMeshLoadedObservable.add((mesh) => {
        seen.meshes.push(mesh);
        if (mesh.morphTargetManager) seen.morphTargetManagers.push(mesh.morphTargetManager);
      });
      // The loader creates its meshes in one go. If that throws, it has not announced the last
      // one, and it leaves the scene deaf to changes of materials.
      loader.onLoaderStateChangedObservable.addOnce(() => {
        const { length } = scene.meshes;
        const blocked = scene.blockMaterialDirtyMechanism;
        queueMicrotask(() => {
          created = scene.meshes.slice(length);
          scene.blockMaterialDirtyMechanism = blocked;
        });
      });
      loader.onCameraLoadedObservable.add((camera) => seen.cameras.push(camera));
      loader.onMaterialLoadedObservable.add((material) => seen.materials.push(material));
      loader.onTextureLoadedObservable.add((texture) => {
        seen.textures.push(texture);
        run.onTexture?.(texture);
      });
      // A disposed loader never answers. One that fails reports the error, then disposes itself.
      loader.onErrorObservable.add(reject);
      loader.onDisposeObservable.add(() => reject(new Error("the loader was disposed")));
      const args = [scene, data, spec.rootUrl, undefined, spec.fileName] as const;
      (run.into === "container"
        ? stock.loadAssetContainerAsync.call(loader, ...args)
        : stock.importMeshAsync.call(loader, spec.call.meshNames, ...args)
      ).then(resolve, reject);
    });
    const meshes = result.meshes.filter((mesh) => mesh !== loader.customRootNode);
    const contents = listContents(Object.assign({}, seen, result, { meshes }));
    checkNotes(data.json, contents);
    return { result, contents };
  } catch (error) {
    seen.meshes.push(...created.filter((mesh) => !mesh.geometry));
    // Steps that were already queued still build things.
    await sleep();
    loader.dispose();
    disposeNoted(data.json, seen);
    throw error;
  }
}

export function loaderData(json: object, bin: Uint8Array | undefined): IGLTFLoaderData {
  if (!bin) return { json, bin: null };
  const readAsync = async (offset: number, length: number): Promise<Uint8Array> =>
    bin.subarray(offset, offset + length);
  return { json, bin: { byteLength: bin.length, readAsync } };
}

export function disposeLoaded({ result, contents }: Loaded): void {
  if ("dispose" in result) result.dispose();
  else disposeContents(contents);
}

function serveDependencies(run: LoaderRun, fail: (error: unknown) => void): void {
  const { loader, spec } = run;
  const uris = new Map<string, string>();
  const uriOf = (url: string): string => url.slice(spec.rootUrl.length);
  const { urlHook } = spec.settings;
  if (urlHook && !isMistakenForHook(urlHook, spec.settings.createLoader())) {
    loader.preprocessUrlAsync = async (url) => {
      const resolved = await spec.resolve(url);
      uris.set(resolved, uriOf(url));
      return resolved;
    };
  }
  if (!run.dependency) return;
  let missing: unknown;
  // The loader's own error for a missing file says less than ours.
  loader.onErrorObservable.add(() => missing && fail(missing));
  serveFiles(loader, (url) =>
    run.dependency?.(uris.get(url) ?? uriOf(url), spec.addressOf(url))?.catch((error: unknown) => {
      throw (missing ??= error);
    }),
  );
}
