const COMPONENT_TYPES = {
  Int16Array: 5122,
  Uint8Array: 5121,
  Uint16Array: 5123,
  Uint32Array: 5125,
  Float32Array: 5126,
};

/** Builds a level's JSON by hand, so that it can hold what no library would write. */
export class RawLevel {
  readonly json: any = { asset: { version: "2.0" }, scene: 0, scenes: [{ nodes: [] }] };
  readonly #chunks: Uint8Array[] = [];
  #length = 0;

  add(list: string, item: object): number {
    return (this.json[list] ??= []).push(item) - 1;
  }

  /** Adds a node at the top of the scene. */
  place(node: object) {
    const index = this.add("nodes", node);
    this.json.scenes[0].nodes.push(index);
    return index;
  }

  /** Declares an extension, and sets its data at the top of the file. */
  use(name: string, content?: object) {
    (this.json.extensionsUsed ??= []).push(name);
    if (content) (this.json.extensions ??= {})[name] = content;
    return this;
  }

  view(data: ArrayBufferView, more = {}) {
    const view = { buffer: 0, byteOffset: this.#length, byteLength: data.byteLength, ...more };
    const padding = new Uint8Array(-data.byteLength & 3);
    this.#chunks.push(new Uint8Array(data.buffer, data.byteOffset, data.byteLength), padding);
    this.#length += data.byteLength + padding.length;
    return this.add("bufferViews", view);
  }

  accessor(values: ArrayBufferView & ArrayLike<number>, width: number, more = {}) {
    return this.add("accessors", {
      bufferView: this.view(values),
      componentType: COMPONENT_TYPES[values.constructor.name],
      count: values.length / width,
      type: width === 1 ? "SCALAR" : `VEC${width}`,
      ...more,
    });
  }

  /** A mesh of one triangle. Those of one size are equal. */
  triangle(name: string, size = 1, primitive = {}) {
    const corners = Float32Array.of(0, 0, 0, size, 0, 0, 0, size, 0);
    const POSITION = this.accessor(corners, 3, { min: [0, 0, 0], max: [size, size, 0] });
    return this.add("meshes", { name, primitives: [{ attributes: { POSITION }, ...primitive }] });
  }

  /** A square of `side` by `side` tiles of 24 by 24 vertices, which all index one accessor. */
  terrain(side: number) {
    const row = side * 23 + 1;
    const points = Float32Array.from({ length: row * row * 3 }, (_, at) => {
      const vertex = Math.floor(at / 3);
      return [vertex % row, Math.sin(vertex), Math.floor(vertex / row)][at % 3];
    });
    const POSITION = this.accessor(points, 3, { min: [0, -1, 0], max: [row - 1, 1, row - 1] });
    for (let tile = 0; tile < side * side; tile++) {
      const first = 23 * (Math.floor(tile / side) * row + (tile % side));
      const corners = Array.from({ length: 23 * 23 }, (_, cell) => {
        const at = first + Math.floor(cell / 23) * row + (cell % 23);
        return [at, at + row, at + 1, at + 1, at + row, at + row + 1];
      });
      const indices = this.accessor(Uint32Array.from(corners.flat()), 1);
      const mesh = this.add("meshes", { primitives: [{ attributes: { POSITION }, indices }] });
      this.place({ name: `tile ${tile}`, mesh });
    }
    return this;
  }

  gltf() {
    const uri = `data:application/octet-stream;base64,${Buffer.concat(this.#chunks).toString("base64")}`;
    return JSON.stringify({ buffers: [{ uri, byteLength: this.#length }], ...this.json });
  }

  get dataBytes() {
    return this.#length;
  }
}
