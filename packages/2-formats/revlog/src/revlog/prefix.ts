import { type Node, NULL_NODE, NULL_REV, type Rev, ShoalError, toRev } from '@shoal/core';
import { REVLOG_ENTRY_SIZE, RevlogIndex } from '../format/revlog-index.ts';
import { NodeSearch } from './search.ts';

/** The header says whether the revlog is inline, and is all that a split changes in the entries. */
const HEADER_SIZE = 4;

/**
 * A revlog's index file as it was read at one moment, for copying its first revisions to another store. A revision that
 * a writer had not finished is left out.
 */
export class RevlogPrefixes {
  private readonly entries: RevlogIndex;

  constructor(
    private readonly label: string,
    private readonly file: Buffer,
  ) {
    this.entries = file.length === 0 ? RevlogIndex.empty(label, false) : RevlogIndex.parse(label, file);
  }

  get length(): number {
    return this.entries.count;
  }

  get isInline(): boolean {
    return this.entries.inlineData !== undefined;
  }

  node(rev: Rev): Node {
    return this.entries.node(rev);
  }

  find(node: Node): Rev | undefined {
    return node === NULL_NODE ? NULL_REV : NodeSearch.of(this.entries).find(node, 1)[0];
  }

  parents(rev: Rev): [Rev, Rev] {
    return this.entries.parents(rev);
  }

  textSize(rev: Rev): number {
    return this.entries.textSize(rev);
  }

  /** How many revisions come before the first that the first `changesets` changesets did not introduce. */
  countFor(changesets: number): number {
    return this.entries.firstLinkedFrom(toRev(changesets));
  }

  /**
   * `changesets`, or fewer if their revisions are not a prefix of this revlog, or if one has flags and so cannot be
   * checked against its node.
   */
  limitFor(changesets: number): number {
    const { entries } = this;
    const count = this.countFor(changesets);
    let limit = changesets;
    for (let rev = toRev(0); rev < entries.count; rev++)
      if (rev >= count || entries.flags(rev) !== 0) limit = Math.min(limit, entries.linkRev(rev));
    return Math.max(limit, 0);
  }

  /** Throws unless the data of the first `count` revisions lies end to end, as Mercurial expects. */
  requireContiguous(count: number): void {
    for (let rev = toRev(1); rev < count; rev++) {
      if (this.entries.start(rev) !== this.dataSize(rev))
        throw new ShoalError('corrupt', `${this.label}: revision ${rev} has an impossible offset`);
    }
  }

  /** The size of the data of the first `count` revisions, whichever file holds it. */
  dataSize(count: number): number {
    return count === 0 ? 0 : this.entries.end(toRev(count - 1));
  }

  /** The index file of a revlog that has only the first `count` revisions. */
  indexFile(count: number): Buffer {
    return this.file.subarray(0, count * REVLOG_ENTRY_SIZE + (this.isInline ? this.dataSize(count) : 0));
  }

  /** What to hash of the first `count` revisions, before any `.d` file. A split does not change the whole. */
  hashInput(count: number): Buffer[] {
    const { entries } = this;
    const inline = entries.inlineData ? [entries.inlineData.bytes.subarray(0, this.dataSize(count))] : [];
    const table = entries.bytes(toRev(0), toRev(count)).subarray(HEADER_SIZE);
    return [Buffer.of(Number(entries.generalDelta)), table, ...inline];
  }
}
