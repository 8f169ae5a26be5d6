import type { DecoderModule } from "draco3dgltf";
import type { Decoders } from "../../prepare/buffer-views.js";
import type { DracoMesh } from "../../prepare/prepared-model.js";

/** By Draco's number for the type. */
const DRACO_ARRAYS = {
  1: Int8Array,
  2: Uint8Array,
  3: Int16Array,
  4: Uint16Array,
  5: Int32Array,
  6: Uint32Array,
  9: Float32Array,
};

interface DracoAttribute {
  data_type(): keyof typeof DRACO_ARRAYS;
  num_components(): number;
  byte_offset(): number;
  byte_stride(): number;
  normalized(): boolean;
}

let dracoModule: Promise<DecoderModule> | undefined;

/** Decoders that give in Node what Babylon's give in a browser. */
export const NODE_DECODERS: Decoders = {
  async decodeMeshopt(jobs) {
    const { MeshoptDecoder } = await import("meshoptimizer");
    await MeshoptDecoder.ready;
    return jobs.map(({ bytes, count, byteStride, mode, filter }) => {
      const target = new Uint8Array(count * byteStride);
      MeshoptDecoder.decodeGltfBuffer(target, count, byteStride, bytes, mode, filter);
      return target;
    });
  },

  async decodeDraco(jobs) {
    dracoModule ??= import("draco3dgltf").then((draco) => draco.default.createDecoderModule());
    const draco = await dracoModule;
    return jobs.map(({ bytes, ids }) => decodeDraco(draco, bytes, ids));
  },
};

function decodeDraco(
  draco: DecoderModule,
  bytes: Uint8Array,
  ids: readonly number[],
): DracoMesh<ArrayBufferView> {
  const [decoder, buffer, mesh] = [
    new draco.Decoder(),
    new draco.DecoderBuffer(),
    new draco.Mesh(),
  ];
  const copyOut = (length: number, fill: (pointer: number) => void): ArrayBuffer => {
    const pointer = draco["_malloc"](length);
    fill(pointer);
    const copy = draco.HEAPU8.slice(pointer, pointer + length).buffer;
    draco["_free"](pointer);
    return copy;
  };
  try {
    buffer.Init(new Int8Array(bytes), bytes.length);
    if (!decoder.DecodeBufferToMesh(buffer, mesh).ok()) throw new Error("a Draco mesh is damaged");
    const totalVertices = mesh.num_points();
    const indexBytes = 12 * mesh.num_faces();
    const indices = copyOut(indexBytes, (at) =>
      decoder.GetTrianglesUInt32Array(mesh, indexBytes, at),
    );
    const attributes = ids.map((id) => {
      const source = decoder.GetAttributeByUniqueId(mesh, id);
      const attribute = source as unknown as DracoAttribute;
      const [type, size] = [attribute.data_type(), attribute.num_components()];
      const length = totalVertices * size * DRACO_ARRAYS[type].BYTES_PER_ELEMENT;
      const data = copyOut(length, (at) =>
        decoder.GetAttributeDataArrayForAllPoints(mesh, source, type as never, length, at),
      );
      return {
        kind: String(id),
        data: new DRACO_ARRAYS[type](data),
        size,
        byteOffset: attribute.byte_offset(),
        byteStride: attribute.byte_stride(),
        normalized: attribute.normalized(),
      };
    });
    return { totalVertices, indices: new Uint32Array(indices), attributes };
  } finally {
    for (const object of [mesh, buffer, decoder]) draco.destroy(object);
  }
}
