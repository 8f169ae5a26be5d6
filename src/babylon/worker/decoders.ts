import type { Decoders } from "../../prepare/buffer-views.js";
import { importDraco, importMeshopt } from "../internals/babylon.js";

/** Babylon's decoders, as the game has configured them. They have workers of their own. */
export const DECODERS: Decoders = {
  async decodeMeshopt(jobs) {
    const decoder = (await importMeshopt()).MeshoptCompression.Default;
    return Promise.all(
      jobs.map(({ bytes, count, byteStride, mode, filter }) =>
        decoder.decodeGltfBufferAsync(bytes, count, byteStride, mode as never, filter),
      ),
    );
  },

  async decodeDraco(jobs) {
    const decoder = (await importDraco()).DracoDecoder.Default;
    return Promise.all(
      jobs.map(({ bytes, ids }) =>
        decoder.decodeMeshToMeshDataAsync(bytes, Object.fromEntries(ids.map((id) => [id, id]))),
      ),
    );
  },
};
