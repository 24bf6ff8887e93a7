import { type Rev, toRev } from '@shoal/core';
import type { RevlogIndex } from '../format/revlog-index.ts';

const KEY_DIGITS = 8;
const KEY_BITS = 32;
const NONE = -1;

/** Building the table costs about as much as this many scans of the whole index. */
const SCANS_PER_TABLE = 4;

/** A hash table of revisions by the first bits of their nodes, with a linked list for each slot. */
interface Table {
  readonly shift: number;
  readonly first: Int32Array;
  readonly next: Int32Array;
  filled: number;
}

const searches = new WeakMap<RevlogIndex, NodeSearch>();

/**
 * Finds revisions by node. Most commands look up a few near the tip, so it scans backwards until a hash table would pay
 * off.
 */
export class NodeSearch {
  private scanned = 0;
  private table: Table | undefined;

  private constructor(private readonly entries: RevlogIndex) {}

  /** The table lasts as long as the index does. */
  static of(entries: RevlogIndex): NodeSearch {
    const search = searches.get(entries) ?? new NodeSearch(entries);
    searches.set(entries, search);
    return search;
  }

  /** Up to `limit` revisions whose node starts with `prefix`, which is lower-case hex. None older than `oldest` need be found. */
  find(prefix: string, limit: number, oldest = 0): Rev[] {
    const { entries } = this;
    const digits = prefix.slice(0, KEY_DIGITS);
    const low = Number.parseInt(digits.padEnd(KEY_DIGITS, '0'), 16);
    const high = Number.parseInt(digits.padEnd(KEY_DIGITS, 'f'), 16);
    const found: Rev[] = [];
    const visit = (rev: number) => {
      const key = entries.nodeStart(rev);
      if (key >= low && key <= high && entries.node(toRev(rev)).startsWith(prefix)) found.push(toRev(rev));
      return found.length < limit;
    };
    if (this.table || this.scanned > SCANS_PER_TABLE * entries.count) this.lookUp(low, high, visit);
    else this.scan(visit, Math.max(oldest, 0));
    return found;
  }

  private scan(visit: (rev: number) => boolean, oldest: number): void {
    let rev = this.entries.count - 1;
    while (rev >= oldest && visit(rev)) rev--;
    this.scanned += this.entries.count - rev;
  }

  private lookUp(low: number, high: number, visit: (rev: number) => boolean): void {
    const { shift, first, next } = this.currentTable();
    for (let slot = low >>> shift; slot <= high >>> shift; slot++) {
      for (let rev = first[slot] ?? NONE; rev !== NONE; rev = next[rev] ?? NONE) if (!visit(rev)) return;
    }
  }

  private currentTable(): Table {
    const { count } = this.entries;
    if (!this.table || this.table.next.length < count) {
      const shift = Math.clz32(count + 1);
      const size = 2 ** (KEY_BITS - shift);
      this.table = { shift, first: new Int32Array(size).fill(NONE), next: new Int32Array(size), filled: 0 };
    }
    const { table } = this;
    for (; table.filled < count; table.filled++) {
      const slot = this.entries.nodeStart(table.filled) >>> table.shift;
      table.next[table.filled] = table.first[slot] ?? NONE;
      table.first[slot] = table.filled;
    }
    return table;
  }
}
