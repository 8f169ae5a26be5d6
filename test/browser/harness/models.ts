import { crc32, deflateSync } from "node:zlib";

export type Colour = [red: number, green: number, blue: number];

/** A square image in two halves: the colour, and white. */
export function png([red, green, blue]: Colour, size = 16): Buffer {
  const row = Array.from({ length: size }, (_, x) =>
    x < size / 2 ? [red, green, blue, 255] : [255, 255, 255, 255],
  );
  const chunk = (type: string, data: Buffer) => {
    const body = Buffer.concat([Buffer.from(type), data]);
    return Buffer.concat([bigEndian(data.length), body, bigEndian(crc32(body))]);
  };
  return Buffer.concat([
    Buffer.from("89504e470d0a1a0a", "hex"),
    chunk("IHDR", Buffer.concat([bigEndian(size), bigEndian(size), Buffer.of(8, 6, 0, 0, 0)])),
    chunk("IDAT", deflateSync(Buffer.concat(Array(size).fill(Buffer.from([0, ...row.flat()]))))),
    chunk("IEND", Buffer.of()),
  ]);
}

function bigEndian(value: number) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

const WIDTHS: Record<string, number> = { SCALAR: 1, VEC2: 2, VEC3: 3, VEC4: 4, MAT4: 16 };

/**
 * A textured, two-sided square whose node has the model's name. Tests edit its JSON directly, as
 * they need broken files and extensions that no writer offers.
 */
export class Model {
  readonly json: any;
  readonly image: Buffer;
  readonly #chunks: Buffer[] = [];

  constructor(name: string, { colour = [200, 40, 40] as Colour, imageSize = 16, size = 1 } = {}) {
    this.image = png(colour, imageSize);
    this.json = { asset: { version: "2.0" }, bufferViews: [], accessors: [] };
    const corners = [-1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 1, 0].map((value) => value * size);
    const attributes = {
      POSITION: this.accessor("VEC3", corners, { min: [-size, -size, 0], max: [size, size, 0] }),
      NORMAL: this.accessor("VEC3", [0, 0, 1, 0, 0, 1, 0, 0, 1, 0, 0, 1]),
      TEXCOORD_0: this.accessor("VEC2", [0, 0, 2, 0, 2, 2, 0, 2]),
    };
    const indices = this.accessor("SCALAR", Uint16Array.of(0, 1, 2, 0, 2, 3));
    const pbrMetallicRoughness = { baseColorTexture: { index: 0 }, metallicFactor: 0 };
    Object.assign(this.json, {
      scene: 0,
      scenes: [{ nodes: [0] }],
      nodes: [{ name, mesh: 0, extras: { tags: ["quest"] } }],
      meshes: [{ primitives: [{ attributes, indices, material: 0 }] }],
      materials: [{ name: `${name} paint`, doubleSided: true, pbrMetallicRoughness }],
      textures: [{ source: 0 }],
    });
  }

  view(bytes: Uint8Array): number {
    const byteOffset = Buffer.concat(this.#chunks).length;
    this.#chunks.push(Buffer.from(bytes), Buffer.alloc(-bytes.length & 3));
    return this.json.bufferViews.push({ buffer: 0, byteOffset, byteLength: bytes.length }) - 1;
  }

  accessor(type: string, values: number[] | Uint16Array, more = {}): number {
    const floats = Array.isArray(values);
    const bufferView = this.view(
      new Uint8Array((floats ? Float32Array.from(values) : values).buffer),
    );
    const count = values.length / WIDTHS[type];
    const componentType = floats ? 5126 : 5123;
    return this.json.accessors.push({ bufferView, type, count, componentType, ...more }) - 1;
  }

  /** Adds an animation of one second. */
  animate(name: string, target: object, type: string, values: number[]) {
    const input = this.accessor("SCALAR", [0, 1], { min: [0], max: [1] });
    const samplers = [{ input, output: this.accessor(type, values) }];
    (this.json.animations ??= []).push({ name, samplers, channels: [{ sampler: 0, target }] });
    return this;
  }

  edit(change: (json: any, model: Model) => unknown) {
    change(this.json, this);
    return this;
  }

  /** Adds a bone, and two animations of it. */
  rig() {
    const { nodes, scenes, meshes } = this.json;
    const [primitive] = meshes[0].primitives;
    primitive.attributes.JOINTS_0 = this.accessor("VEC4", new Uint16Array(16));
    primitive.attributes.WEIGHTS_0 = this.accessor("VEC4", Array(4).fill([1, 0, 0, 0]).flat());
    this.json.skins = [{ joints: [nodes.push({ name: "bone" }) - 1] }];
    nodes[0].skin = 0;
    scenes[0].nodes.push(1);
    this.animate("slide", { node: 1, path: "translation" }, "VEC3", [0.2, 0, 0, 1, 0, 0]);
    return this.animate("grow", { node: 1, path: "scale" }, "VEC3", [1, 1, 1, 2, 2, 2]);
  }

  morph() {
    const POSITION = this.accessor("VEC3", [0, 0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0]);
    Object.assign(this.json.meshes[0], { weights: [0.5] }).primitives[0].targets = [{ POSITION }];
    return this.animate("stretch", { node: 0, path: "weights" }, "SCALAR", [0.3, 1]);
  }

  glb(): Buffer {
    this.json.images ??= [{ bufferView: this.view(this.image), mimeType: "image/png" }];
    const bin = Buffer.concat(this.#chunks);
    const json = JSON.stringify({ ...this.json, buffers: [{ byteLength: bin.length }] });
    const text = Buffer.from(json.padEnd(json.length + (-json.length & 3)));
    const words = (...values: number[]) => Buffer.from(Uint32Array.from(values).buffer);
    return Buffer.concat([
      words(0x46546c67, 2, 28 + text.length + bin.length, text.length, 0x4e4f534a),
      text,
      words(bin.length, 0x004e4942),
      bin,
    ]);
  }

  /** `name`.gltf with its external files. */
  gltf(name: string, image = `${name}.png`): Record<string, Buffer | string> {
    const bin = Buffer.concat(this.#chunks);
    const buffers = [{ uri: `${name}.bin`, byteLength: bin.length }];
    const json = JSON.stringify({ ...this.json, buffers, images: [{ uri: image }] });
    return { [`${name}.gltf`]: json, [`${name}.bin`]: bin, [image]: this.image };
  }
}

/** `0.glb`, `1.glb` and so on, each with an image of its own: by default 21,844 bytes on the GPU. */
export function distinctModels(count: number, imageSize = 64): Record<string, Buffer> {
  return Object.fromEntries(
    Array.from({ length: count }, (_, index) => {
      const colour: Colour = [index & 255, index >> 8, 99];
      return [`${index}.glb`, new Model(`m${index}`, { colour, imageSize }).glb()];
    }),
  );
}
