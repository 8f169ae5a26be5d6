/** Seeded chance. Streams are named, so that adding a roll to one leaves the others as they were. */
export class Dice {
  #state = 0x811c9dc5;

  constructor(...name: (string | number)[]) {
    for (const letter of name.join("/")) {
      this.#state = Math.imul(this.#state ^ letter.charCodeAt(0), 0x01000193);
    }
  }

  /** Uniform from `low` up to `high`. The generator is SplitMix32. */
  roll(low = 0, high = 1): number {
    let bits = (this.#state = (this.#state + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return low + ((high - low) * ((bits ^ (bits >>> 15)) >>> 0)) / 2 ** 32;
  }

  spread(reach: number): number {
    return this.roll(-reach, reach);
  }

  angle(): number {
    return this.roll(0, 2 * Math.PI);
  }

  pick<T>(items: readonly T[]): T {
    return items[Math.floor(this.roll(0, items.length))];
  }

  /** Zipf's law: the first item comes up twice as often as the second, thrice the third's. */
  favour<T>(items: readonly T[]): T {
    let left = this.roll() * items.reduce((sum, _, rank) => sum + 1 / (rank + 1), 0);
    return items.find((_, rank) => (left -= 1 / (rank + 1)) <= 0) ?? items[0];
  }
}
