import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { IGLTF } from "@babylonjs/loaders/glTF/2.0/glTFLoaderInterfaces.js";
import type { GLTFFileLoader } from "@babylonjs/loaders/glTF/glTFFileLoader.js";
import { fieldsOf } from "./members.js";

export function setLoaderState(loader: GLTFFileLoader, state: number): void {
  loader._setState(state);
}

/** The game's own `preprocessUrlAsync`. Older loaders do not say whether theirs is the default. */
export function urlHookOf(
  loader: GLTFFileLoader,
): GLTFFileLoader["preprocessUrlAsync"] | undefined {
  return fieldsOf(loader)._isPreprocessUrlAsyncSet === false
    ? undefined
    : loader.preprocessUrlAsync;
}

/** Only a loader that knows it has a hook lets a URI lead out of the model's folder. */
export function allowsParentUris(loader: GLTFFileLoader): boolean {
  return fieldsOf(loader)._isPreprocessUrlAsyncSet === true;
}

/** Answers the loader's requests for external files. Where `serve` gives nothing, it downloads. */
export function serveFiles(
  loader: GLTFFileLoader,
  serve: (url: string) => Promise<ArrayBuffer> | undefined,
): void {
  const download = loader._loadFile?.bind(loader);
  fieldsOf(loader)._loadFile = (...args: Parameters<typeof download>): unknown => {
    const [, url, onSuccess, , onError] = args;
    const served = typeof url === "string" ? serve(url) : undefined;
    return served ? served.then(onSuccess, () => onError?.()) : download(...args);
  };
}

/** The loader's notes on the JSON are the only way to reach what a failed load has half built. */
export function disposeNoted(json: object, disposeKnown: () => void): void {
  const gltf = json as IGLTF;
  const listed = <T>(list: T[] | undefined): T[] =>
    Array.isArray(list) ? list.filter(Boolean) : [];
  for (const node of listed(gltf.nodes)) {
    node._babylonTransformNode?.dispose();
    node._babylonTransformNodeForSkin?.dispose();
  }
  for (const skin of listed(gltf.skins)) skin._data?.babylonSkeleton.dispose();
  for (const animation of listed(gltf.animations)) animation._babylonAnimationGroup?.dispose();
  disposeKnown();
  const buffers = [
    ...listed(gltf.bufferViews).flatMap((view) => view._babylonBuffer ?? []),
    ...listed(gltf.accessors).flatMap((accessor) =>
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

export function containerOf(mesh: AbstractMesh | undefined): { dispose(): void } | undefined {
  return mesh?._parentContainer as { dispose(): void } | undefined;
}
