// Babylon keeps one decoder of each sort for the page's life, even one whose download failed.
import type { DracoDecoder } from "@babylonjs/core/Meshes/Compression/dracoDecoder.js";
import type { MeshoptCompression } from "@babylonjs/core/Meshes/Compression/meshoptCompression.js";
import { importDraco, importMeshopt } from "./babylon.js";
import { fieldsOf } from "./members.js";

/** Resolves when the decoder has been downloaded. */
export async function meshoptDecoder(): Promise<MeshoptCompression> {
  const owner = (await importMeshopt()).MeshoptCompression;
  return loaded(owner, (decoder) => fieldsOf(decoder)._decoderModulePromise);
}

/** Resolves when the decoder has been downloaded. `renew` leaves behind one that is stuck. */
export async function dracoDecoder(renew: boolean): Promise<DracoDecoder> {
  const owner = (await importDraco()).DracoDecoder;
  if (renew) fieldsOf(owner)._Default = null;
  return loaded(owner, (decoder) => decoder.whenReadyAsync());
}

/** It tries twice, because the first decoder may be one that failed long ago. */
async function loaded<Decoder>(
  owner: { readonly Default: Decoder },
  whenReady: (decoder: Decoder) => unknown,
): Promise<Decoder> {
  for (let isLast = false; ; isLast = true) {
    const decoder = owner.Default;
    try {
      await whenReady(decoder);
      return decoder;
    } catch (error) {
      if (fieldsOf(owner)._Default === decoder) fieldsOf(owner)._Default = null;
      if (isLast) throw error;
    }
  }
}
