const MAX_PACKS = 1 << 20;

/** Says which of many packs may hold a key, from one sorted table of every key's first four bytes and its pack. */
export class PackLookupTable<Pack> {
  private readonly rows: Float64Array;
  /** Packs whose keys could not be read. The failure may be temporary, so they are always candidates. */
  private readonly unlisted: Pack[] = [];

  constructor(
    private readonly packs: readonly Pack[],
    prefixesOf: (pack: Pack) => Uint32Array | undefined,
  ) {
    const lists = packs.map((pack) => {
      const prefixes = prefixesOf(pack);
      if (!prefixes) this.unlisted.push(pack);
      return prefixes ?? new Uint32Array();
    });
    this.rows = new Float64Array(lists.reduce((sum, { length }) => sum + length, 0));
    let at = 0;
    for (const [position, prefixes] of lists.entries())
      for (const prefix of prefixes) this.rows[at++] = prefix * MAX_PACKS + position;
    this.rows.sort();
  }

  candidates(key: Buffer): Pack[] {
    const { rows } = this;
    const first = key.readUInt32BE(0) * MAX_PACKS;
    let low = 0;
    for (let high = rows.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if ((rows[middle] ?? first) < first) low = middle + 1;
      else high = middle;
    }
    const found: Pack[] = [];
    for (let row = rows[low]; row !== undefined && row < first + MAX_PACKS; row = rows[++low]) {
      const pack = this.packs[row - first];
      if (pack && !found.includes(pack)) found.push(pack);
    }
    return this.unlisted.length === 0 ? found : found.concat(this.unlisted);
  }
}
