/** Lays arrays end to end in one buffer, each at an offset that any typed array can start at. */
export class Sections {
  byteLength = 0;
  readonly #sections: [offset: number, bytes: Uint8Array][] = [];

  /** Returns its offset. Even an empty array has one of its own. */
  add({ buffer, byteOffset, byteLength }: ArrayBufferView): number {
    const offset = this.byteLength;
    this.#sections.push([offset, new Uint8Array(buffer, byteOffset, byteLength)]);
    this.byteLength += Math.ceil((byteLength || 1) / 4) * 4;
    return offset;
  }

  join(): ArrayBuffer {
    const joined = new Uint8Array(this.byteLength);
    for (const [offset, bytes] of this.#sections) joined.set(bytes, offset);
    return joined.buffer;
  }
}
