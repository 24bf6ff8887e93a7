import { createHash } from 'node:crypto';

/** Numbers that depend on the seed alone. */
export class Random {
  readonly #seed: string;
  #drawn = 0;

  constructor(seed: string) {
    this.#seed = seed;
  }

  /** In [0, 1). */
  fraction(): number {
    return (
      createHash('sha1')
        .update(`${this.#seed} ${this.#drawn++}`)
        .digest()
        .readUInt32BE() /
      2 ** 32
    );
  }

  below(limit: number): number {
    return Math.floor(this.fraction() * limit);
  }

  /** Below `limit`, and as often below 10 as from 10 to 100, or from 100 to 1,000. */
  skewedBelow(limit: number): number {
    return Math.floor((limit + 1) ** this.fraction()) - 1;
  }

  shuffled<T>(items: readonly T[]): T[] {
    return items
      .map((item) => ({ item, key: this.fraction() }))
      .sort((a, b) => a.key - b.key)
      .map(({ item }) => item);
  }
}
