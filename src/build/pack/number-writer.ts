import { deflateRawSync } from "node:zlib";
import { predict } from "../../packed/number-reader.js";
import { GRID_BIAS, PREDICTOR } from "../../packed/part-format.js";

/** Items of `width` integers each. Floats are either steps on a grid, or their exact bits. */
export interface NumberArray {
  readonly words: Int32Array;
  readonly width: number;
  /** The grid's step is 2 to this power. */
  readonly exponent?: number;
}

/** Predictors are compared on this many items, so that a large array is encoded only once. */
const TRIAL_ITEMS = 16_384;
/** For fewer words, the length before compression is the better guide, and much quicker. */
const MIN_WORDS_TO_DEFLATE = 512;

/**
 * Rounds floats to the coarsest power of two that moves none by more than `error`. The grid starts
 * at zero, so round numbers stay exact and equal values stay equal. What it cannot hold keeps its bits.
 */
export function quantize(floats: Float32Array, width: number, error: number): NumberArray {
  const exponent = Math.floor(Math.log2(2 * error));
  const step = 2 ** exponent;
  const fits = Math.abs(exponent) < GRID_BIAS && floats.every((x) => Math.abs(x) < step * 2 ** 24);
  if (!fits) return { words: new Int32Array(floats.slice().buffer), width };
  const words = new Int32Array(floats.length);
  for (let at = 0; at < words.length; at++) words[at] = Math.round(floats[at] / step);
  return { words, width, exponent };
}

/** Writes what `NumberReader` reads. */
export class NumberWriter {
  readonly #heads = new ByteList();
  readonly #tails = new ByteList();

  write(value: number): void {
    for (let list = this.#heads; ; list = this.#tails) {
      const rest = value >>> 7;
      list.push((value & 127) | (rest ? 128 : 0));
      if (!rest) return;
      value = rest;
    }
  }

  /** Uses whichever predictor makes it smallest. */
  array({ words, width, exponent }: NumberArray): void {
    const sample = words.subarray(0, TRIAL_ITEMS * width);
    const sizes = Object.values(PREDICTOR).map((predictor) => {
      const trial = new NumberWriter();
      trial.#items(sample, width, predictor);
      if (sample.length < MIN_WORDS_TO_DEFLATE) return trial.#heads.length + trial.#tails.length;
      return deflateRawSync(trial.finish(), { level: 4 }).length;
    });
    const predictor = sizes.indexOf(Math.min(...sizes));
    const grid = exponent === undefined ? 0 : exponent + GRID_BIAS;
    for (const value of [words.length / width, width, grid, predictor]) this.write(value);
    this.#items(words, width, predictor);
  }

  finish(): Uint8Array {
    const headsEnd = new Uint8Array(Uint32Array.of(4 + this.#heads.length).buffer);
    return Buffer.concat([headsEnd, this.#heads.bytes, this.#tails.bytes]);
  }

  #items(words: Int32Array, width: number, predictor: number): void {
    const distances = predictor === PREDICTOR.repeats ? findRepeats(words, width) : undefined;
    for (const distance of distances ?? []) this.write(distance);
    for (let component = 0; component < width; component++) {
      let [expected, previous] = [0, 0];
      for (let item = 0, at = component; at < words.length; item++, at += width) {
        const difference = (words[at] - expected) | 0;
        if (!distances?.[item]) this.write((difference << 1) ^ (difference >> 31));
        expected = predict(predictor, expected, words[at], previous);
        previous = words[at];
      }
    }
  }
}

/** For each item, how far back an equal one lies, or 0. A collision of hashes only loses a repeat. */
function findRepeats(words: Int32Array, width: number): Uint32Array {
  const distances = new Uint32Array(words.length / width);
  const bits = Math.min(22, Math.ceil(Math.log2(distances.length + 1)) + 3);
  const latest = new Int32Array(2 ** bits).fill(-1);
  for (let item = 0; item < distances.length; item++) {
    let hash = 0;
    for (let at = 0; at < width; at++) {
      hash = Math.imul(hash ^ (hash >>> 15) ^ words[item * width + at], 0x9e3779b1);
    }
    const other = latest[hash >>> (32 - bits)];
    let isEqual = other >= 0;
    for (let at = 0; isEqual && at < width; at++) {
      isEqual = words[item * width + at] === words[other * width + at];
    }
    if (isEqual) distances[item] = item - other;
    latest[hash >>> (32 - bits)] = item;
  }
  return distances;
}

class ByteList {
  length = 0;
  #buffer = new Uint8Array(64);

  get bytes(): Uint8Array {
    return this.#buffer.subarray(0, this.length);
  }

  push(byte: number): void {
    if (this.length === this.#buffer.length) {
      const larger = new Uint8Array(2 * this.length);
      larger.set(this.#buffer);
      this.#buffer = larger;
    }
    this.#buffer[this.length++] = byte;
  }
}
