import type { AssetContainer } from "@babylonjs/core/assetContainer.js";
import type { ISceneLoaderAsyncResult } from "@babylonjs/core/Loading/sceneLoader.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { IGLTF } from "@babylonjs/loaders/glTF/2.0/glTFLoaderInterfaces.js";
import type { GLTFFileLoader, IGLTFLoaderData } from "@babylonjs/loaders/glTF/glTFFileLoader.js";
import type { AssetFiles } from "../../storage/asset-source.js";
import { disposeContents, emptyContents, listContents, type Contents } from "../contents.js";
import { shareByContent } from "./shared-images.js";
import { fieldsOf } from "../internals.js";
import type { GltfLoadSpec } from "../interception/load-spec.js";

/** What a load gives the game, and everything that it created. */
export interface Loaded {
  readonly result: ISceneLoaderAsyncResult | AssetContainer;
  readonly contents: Contents;
}

type Order = Pick<GltfLoadSpec, "settings" | "rootUrl" | "fileName" | "into" | "meshNames">;

/** Runs Babylon's loader on files in hand. `isolate` gives it bytes that the game may write to. */
export function parseFiles(
  scene: Scene,
  loader: GLTFFileLoader,
  files: AssetFiles,
  order: Order,
  isolate: boolean,
): Promise<Loaded> {
  const own = (bytes: Uint8Array): Uint8Array => (isolate ? bytes.slice() : bytes);
  const { json, bin: shared } = files.open();
  const bin = shared && own(shared);
  const data: IGLTFLoaderData = {
    json,
    bin: bin
      ? {
          byteLength: bin.length,
          readAsync: async (offset, length) => bin.subarray(offset, offset + length),
        }
      : null,
  };
  let missing: unknown;
  serveDependencies(loader, files, order, own, (error) => (missing ??= error));
  return parseData(scene, loader, data, order).catch((error: unknown) => {
    throw missing ?? error;
  });
}

/** Runs the loader's own methods, whatever has been patched in. A failure leaves nothing behind. */
export async function parseData(
  scene: Scene,
  loader: GLTFFileLoader,
  data: IGLTFLoaderData,
  { rootUrl, fileName, into, meshNames }: Order,
): Promise<Loaded> {
  const seen = emptyContents();
  let created: Contents["meshes"] = [];
  const stock = Object.getPrototypeOf(loader) as GLTFFileLoader;
  try {
    const result = await new Promise<Loaded["result"]>((resolve, reject) => {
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
        shareByContent(texture, reject);
      });
      // A disposed loader never answers. One that fails reports the error, then disposes itself.
      loader.onErrorObservable.add(reject);
      loader.onDisposeObservable.add(() => reject(new Error("the loader was disposed")));
      const args = [scene, data, rootUrl, undefined, fileName] as const;
      (into === "container"
        ? stock.loadAssetContainerAsync.call(loader, ...args)
        : stock.importMeshAsync.call(loader, meshNames, ...args)
      ).then(resolve, reject);
    });
    const meshes = result.meshes.filter((mesh) => mesh !== loader.customRootNode);
    return { result, contents: listContents(Object.assign({}, seen, result, { meshes })) };
  } catch (error) {
    seen.meshes.push(...created.filter((mesh) => !mesh.geometry));
    await disposePartialLoad(loader, seen, data.json as IGLTF);
    throw error;
  }
}

export function disposeLoaded({ result, contents }: Loaded): void {
  if ("dispose" in result) result.dispose();
  else disposeContents(contents);
}

function serveDependencies(
  loader: GLTFFileLoader,
  { files, failures }: AssetFiles,
  { settings, rootUrl }: Order,
  own: (bytes: Uint8Array) => Uint8Array,
  onMissing: (error: unknown) => void,
): void {
  const uriOf = (url: unknown): string => String(url).slice(rootUrl.length);
  const find = (url: unknown): ArrayBuffer | undefined =>
    files.slice(1).find(({ record }) => rootUrl + record.uri === url)?.data;
  const { preprocess } = settings;
  if (preprocess) {
    loader.preprocessUrlAsync = async (url, root) =>
      find(url) || failures.has(uriOf(url)) ? url : preprocess(url, root);
  }
  const download = loader._loadFile.bind(loader);
  fieldsOf(loader)._loadFile = (...args: Parameters<typeof download>): unknown => {
    const [, url, onSuccess, , onError] = args;
    const data = find(url);
    if (data) return onSuccess(own(new Uint8Array(data)).buffer as ArrayBuffer);
    if (!failures.has(uriOf(url))) return download(...args);
    onMissing(failures.get(uriOf(url)));
    return onError?.();
  };
}

/** The loader notes what it builds on the JSON, which is the only way to reach half-built parts. */
async function disposePartialLoad(
  loader: GLTFFileLoader,
  seen: Contents,
  gltf: IGLTF,
): Promise<void> {
  // Steps that were already queued still build things.
  await new Promise((resume) => setTimeout(resume));
  loader.dispose();
  const container = seen.meshes[0]?._parentContainer as AssetContainer | null | undefined;
  for (const node of gltf.nodes ?? []) {
    node._babylonTransformNode?.dispose();
    node._babylonTransformNodeForSkin?.dispose();
  }
  for (const skin of gltf.skins ?? []) skin._data?.babylonSkeleton.dispose();
  for (const animation of gltf.animations ?? []) animation._babylonAnimationGroup?.dispose();
  disposeContents(seen);
  container?.dispose();
  const buffers = [
    ...(gltf.bufferViews ?? []).flatMap((view) => view._babylonBuffer ?? []),
    ...(gltf.accessors ?? []).flatMap((accessor) =>
      Object.values(accessor._babylonVertexBuffer ?? {}),
    ),
  ];
  for (const pending of buffers) {
    pending.then(
      (buffer) => {
        const gpuBuffer = buffer.getBuffer();
        if (gpuBuffer) gpuBuffer.references = 1;
        buffer.dispose();
      },
      () => {},
    );
  }
}
