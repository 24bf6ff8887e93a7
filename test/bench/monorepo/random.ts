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

  /** Below `limit`, and as often below 10 as from 10 to 100, or from 100 to 1,000. An `offset` evens out the lowest. */
  skewedBelow(limit: number, offset = 0): number {
    const first = offset + 1;
    return Math.floor(first * ((limit + first) / first) ** this.fraction()) - first;
  }

  /** Each key as often as its share says, and `undefined` for what the shares leave of 1. */
  choose<Key extends string>(shares: Record<Key, number>): Key | undefined {
    let roll = this.fraction();
    for (const [key, share] of Object.entries<number>(shares)) {
      roll -= share;
      if (roll < 0) return key as Key;
    }
    return undefined;
  }

  shuffled<T>(items: readonly T[]): T[] {
    return items
      .map((item) => ({ item, key: this.fraction() }))
      .sort((a, b) => a.key - b.key)
      .map(({ item }) => item);
  }
}
