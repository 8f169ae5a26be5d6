import { MAX_FILE_BYTES } from "../util/limits.js";
import { GRID_BIAS, PREDICTOR } from "./part-format.js";

/** Thrown for a size that no part may unpack to. */
export class TooLarge extends Error {}

export function checkSize(bytes: number): number {
  if (bytes <= MAX_FILE_BYTES) return bytes;
  throw new TooLarge();
}

/**
 * Reads a section of variable-length integers. Their first bytes lie apart from their further
 * bytes, because the two compress differently.
 */
export class NumberReader {
  readonly #bytes: Uint8Array;
  readonly #headsEnd: number;
  #head = 4;
  #tail: number;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
    this.#headsEnd = this.#tail = new DataView(bytes.buffer).getUint32(bytes.byteOffset, true);
    if (!(this.#headsEnd <= bytes.length)) throw new Error("a section is cut off");
  }

  get isDone(): boolean {
    return this.#head >= this.#headsEnd;
  }

  next(): number {
    if (this.isDone) throw new Error("a section is cut off");
    let byte = this.#bytes[this.#head++];
    let value = byte & 127;
    for (let shift = 7; byte > 127; shift += 7) {
      byte = this.#bytes[this.#tail++];
      value |= (byte & 127) << shift;
    }
    return value >>> 0;
  }

  /** Reads items of `width` components. It returns integers, or the bits of floats. */
  array(): { words: Int32Array<ArrayBuffer>; width: number } {
    const [count, width, grid, predictor] = [this.next(), this.next(), this.next(), this.next()];
    if (count > this.#headsEnd - this.#head || !width) throw new Error("an array is cut off");
    const words = new Int32Array(checkSize(4 * count * width) / 4);
    const distances = new Uint32Array(count);
    if (predictor === PREDICTOR.repeats) {
      for (let item = 0; item < count; item++) distances[item] = this.next();
    }
    for (let component = 0; component < width; component++) {
      let [expected, previous] = [0, 0];
      for (let item = 0, at = component; item < count; item++, at += width) {
        const code = distances[item] ? 0 : this.next();
        words[at] = distances[item]
          ? words[at - distances[item] * width]
          : expected + ((code >>> 1) ^ -(code & 1));
        expected = predict(predictor, expected, words[at], previous);
        previous = words[at];
      }
    }
    if (grid) {
      const [floats, step] = [new Float32Array(words.buffer), 2 ** (grid - GRID_BIAS)];
      for (let at = 0; at < words.length; at++) floats[at] = words[at] * step;
    }
    return { words, width };
  }
}

/** What the next value is expected to be, now that `value` has followed `previous`. */
export function predict(
  predictor: number,
  expected: number,
  value: number,
  previous: number,
): number {
  if (predictor === PREDICTOR.linear) return 2 * value - previous;
  return predictor === PREDICTOR.highest ? Math.max(expected, value) : value;
}
