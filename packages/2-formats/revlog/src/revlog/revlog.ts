import { crc32 } from 'node:zlib';
import {
  CENSORED_FLAG,
  hashRevision,
  isTombstone,
  LARGEST_DELTA_TEXT,
  type Node,
  NULL_NODE,
  NULL_REV,
  pathFromLatin1,
  pathToText,
  type RawText,
  type Rev,
  refuseFlags,
  refuseUnknownFlags,
  ShoalError,
  shortNode,
  toRev,
} from '@shoal/core';
import { applyDelta, applyDeltas, makeDelta, parseDelta, patchedSize, patchPieces } from '@shoal/delta';
import { decompressChunk, decompressChunkInPieces, decompressChunks } from '../format/chunk.ts';
import type { RevlogIndex } from '../format/revlog-index.ts';
import type { Transaction } from '../transaction/transaction.ts';
import { rewriteCensored } from './censor.ts';
import { DeltaComputer, type StoredChunk } from './delta-computer.ts';
import { RevlogFiles } from './files.ts';
import type { LargeRevision, NewRevision, ReceivedRevision, RevisionLinks, StoredDelta } from './revisions.ts';
import { NodeSearch } from './search.ts';
import { invalidateRevlogs, type SharedRevlogState } from './shared-revlog-state.ts';

/** A `manifest` is flat, and so may be huge. A `folder` is one folder of a tree manifest. */
export type RevlogKind = 'changelog' | 'manifest' | 'folder' | 'filelog';

interface Loaded {
  readonly loadVersion: number;
  readonly files: RevlogFiles;
  readonly search: NodeSearch;
  readonly deltaComputer: DeltaComputer;
}

/** Even a delta with a hunk for each byte is not this much larger than its texts. */
const MAX_DELTA_GROWTH = 16;
const DELTA_ALLOWANCE = 1 << 20;
/**
 * How many deltas a commit may add beyond the usual limit of a chain, so that a pull starts the next chain instead.
 * Each shelve and push needs every draft's delta against its parent, and computing one that is not stored means
 * rebuilding two full texts.
 */
const COMMIT_LEEWAY = 500;
const LARGEST_SHORT_TEXT = 64 << 10;
const EMPTY = Buffer.alloc(0);

/** The revisions of one history. A revlog with no file is empty. The texts it returns are shared: do not change them. */
export class Revlog {
  private readonly label: string;
  private loaded: Loaded | undefined;

  /** `name` is the store name without `.i`. */
  constructor(
    protected readonly shared: SharedRevlogState,
    private readonly name: string,
    private readonly kind: RevlogKind,
  ) {
    this.label = pathToText(pathFromLatin1(name));
  }

  get length(): number {
    return this.entries.count;
  }

  /** The null revision if the revlog is empty. */
  get tip(): Rev {
    return toRev(this.length - 1);
  }

  node(rev: Rev): Node {
    return this.entries.node(rev);
  }

  find(node: Node): Rev | undefined {
    return node === NULL_NODE ? NULL_REV : this.state.search.find(node, 1)[0];
  }

  has(node: Node): boolean {
    return this.find(node) !== undefined;
  }

  /** As `find`, for a node that must be there. */
  rev(node: Node): Rev {
    const rev = this.find(node);
    if (rev === undefined) throw new ShoalError('not-found', `${this.describe(node)}: no node`);
    return rev;
  }

  /**
   * Up to `limit` revisions whose node starts with `prefix`. Two results mean that it is ambiguous. Null never matches.
   */
  findPrefix(prefix: string, limit = 2): Rev[] {
    return /^[0-9a-f]+$/i.test(prefix) ? this.state.search.find(prefix.toLowerCase(), limit) : [];
  }

  parents(rev: Rev): [Rev, Rev] {
    return rev === NULL_REV ? [NULL_REV, NULL_REV] : this.entries.parents(rev);
  }

  parentNodes(rev: Rev): [Node, Node] {
    const [p1, p2] = this.parents(rev);
    return [this.node(p1), this.node(p2)];
  }

  linkRev(rev: Rev): Rev {
    return this.entries.linkRev(rev);
  }

  flags(rev: Rev): number {
    return rev === NULL_REV ? 0 : this.entries.flags(rev);
  }

  size(rev: Rev): number {
    const size = rev === NULL_REV ? 0 : this.entries.textSize(rev);
    return size >= 0 ? size : this.rebuild(rev).length;
  }

  /** The revision's text, checked against its node. A file's text includes its copy header. */
  text(rev: Rev): Buffer {
    if (rev === NULL_REV) return EMPTY;
    const node = this.node(rev);
    refuseFlags(this.flags(rev), this.describe(node));
    return this.cachedText(rev) ?? this.verify(node, ...this.parentNodes(rev), this.rebuild(rev));
  }

  /** The revision as it is stored. Only one without flags is checked against its node. */
  raw(rev: Rev): RawText {
    const flags = this.flags(rev);
    return { flags, bytes: flags === 0 ? this.text(rev) : this.rebuild(rev) };
  }

  /** `undefined` unless `rev` has no flags and a text too long to hold. Reading it so is slower than reading it whole. */
  openLarge(rev: Rev): LargeRevision | undefined {
    const { files } = this.state;
    const { entries } = files;
    const size = rev === NULL_REV ? 0 : entries.textSize(rev);
    if (size <= LARGEST_DELTA_TEXT || this.flags(rev) !== 0) return undefined;
    const read = () => {
      const { start, deltas } = this.deltaChain(rev, () => false);
      const limit = start === NULL_REV ? 0 : Math.max(entries.textSize(start), size) + DELTA_ALLOWANCE;
      const base = start === NULL_REV ? [] : decompressChunkInPieces(files.locateChunk(start), this.label, limit);
      return patchPieces(
        base,
        deltas.map(([, delta]) => delta),
        this.describe(this.node(rev)),
      );
    };
    return { isIncompressible: entries.storedLength(rev) >= size, read };
  }

  /** Caches a text that the caller has checked against `node`, so that `text` need not rebuild it. */
  protected cacheText(node: Node, text: Buffer): void {
    this.shared.texts.set(this.name + node, text);
  }

  /** The delta as it is stored, unchecked. `undefined` for a revision that is stored whole. */
  storedDelta(rev: Rev): StoredDelta | undefined {
    const base = this.entries.deltaBase(rev);
    return base === undefined ? undefined : { base, delta: this.readChunks([rev])[0] ?? EMPTY };
  }

  /** Adds a revision unless it is there already, and returns its revision number. */
  add(transaction: Transaction, revision: NewRevision): Rev {
    this.reloadIfChanged(transaction);
    const { p1, p2, text, delta } = revision;
    const node = hashRevision(p1, p2, text);
    const known = this.findChild(node, p1);
    if (known !== undefined) return known;
    const asGiven =
      delta && this.state.deltaComputer.delta(this.requireRev(p1, 'parent'), text.length, () => delta, COMMIT_LEEWAY);
    if (this.kind === 'manifest') this.cacheText(node, text);
    return this.append(transaction, { ...revision, node, flags: 0 }, text.length, asGiven ?? this.pack(text, p1));
  }

  /** As `add`, for a revision whose node is given, because with flags the node need not hash the stored bytes. */
  addRaw(transaction: Transaction, revision: RevisionLinks & { readonly node: Node }, { flags, bytes }: RawText): Rev {
    this.reloadIfChanged(transaction);
    if (flags === 0) return this.add(transaction, { ...revision, text: bytes });
    // hg expects a flagged revision to be stored whole.
    return (
      this.find(revision.node) ??
      this.append(transaction, { ...revision, flags }, bytes.length, this.state.deltaComputer.whole(bytes))
    );
  }

  /** A delta from the raw text of `base` to the raw text of `rev`. The stored delta is reused if it has that base. */
  deltaFrom(base: Rev, rev: Rev): Buffer {
    const stored = this.flags(rev) === 0 ? this.storedDelta(rev) : undefined;
    return stored?.base === base ? stored.delta : makeDelta(this.raw(base).bytes, this.raw(rev).bytes);
  }

  /** The first revision that the changeset `linkRev` or a later one introduced, or `length` if there is none. */
  firstLinkedFrom(linkRev: Rev): Rev {
    return this.kind === 'changelog' ? toRev(Math.min(linkRev, this.length)) : this.entries.firstLinkedFrom(linkRev);
  }

  /** The sizes that the revlog's files had before `rev` was added, by store name, the index first. */
  sizesBefore(rev: Rev): [name: string, size: number][] {
    return rev < this.length ? this.state.files.sizesBefore(rev) : [];
  }

  /**
   * Adds a revision from a changegroup unless it is there already, and returns its revision number. A flat manifest's
   * hash is checked when it is read instead of here, because rebuilding each one would cost its full size.
   */
  addDelta(transaction: Transaction, revision: ReceivedRevision): Rev {
    this.reloadIfChanged(transaction);
    const { node, p1, p2, delta, flags } = revision;
    const known = this.findChild(node, p1);
    if (known !== undefined) return known;
    const source = this.describe(node);
    refuseUnknownFlags(flags, source);
    const base = this.requireRev(revision.base, 'delta base');
    const baseSize = this.size(base);
    const size = patchedSize(baseSize, parseDelta(delta, baseSize, source));
    const patched = () => applyDelta(this.rebuild(base), delta, source);
    if (flags !== 0) return this.addRaw(transaction, revision, { flags, bytes: patched() });
    const asReceived = this.state.deltaComputer.delta(base, size, () => delta, revision.isRestored ? COMMIT_LEEWAY : 0);
    if (asReceived && this.kind === 'manifest') return this.append(transaction, revision, size, asReceived);
    const text = patched();
    // Before version 03, a changegroup has no flags.
    if (this.kind === 'filelog' && isTombstone(text))
      return this.addRaw(transaction, revision, { flags: CENSORED_FLAG, bytes: text });
    this.verify(node, p1, p2, text);
    return this.append(transaction, revision, size, asReceived ?? this.pack(text, p1));
  }

  censor(transaction: Transaction, rev: Rev, tombstone: Buffer): void {
    this.reloadIfChanged(transaction);
    rewriteCensored(transaction, this.name, this.state.files, rev, (changed) => {
      const text = changed === rev ? tombstone : this.rebuild(changed);
      return { chunk: this.state.deltaComputer.whole(text).chunk, textSize: text.length };
    });
    invalidateRevlogs(this.shared);
  }

  /** A checksum of the index entries from `start` up to `end`. It changes if any is stripped or moved. */
  checksum(start: Rev, end: Rev): number {
    return crc32(this.entries.bytes(start, end));
  }

  /** The checked texts of those of `revs`, which ascend, that are short and stored whole. They are not cached. */
  protected shortTexts(revs: readonly Rev[]): [Rev, Buffer][] {
    const { files } = this.state;
    const { entries } = files;
    const isShort = (rev: Rev) => entries.textSize(rev) >= 0 && entries.textSize(rev) <= LARGEST_SHORT_TEXT;
    const short = revs.filter(
      (rev) => isShort(rev) && entries.flags(rev) === 0 && entries.deltaBase(rev) === undefined,
    );
    const sizes = short.map((rev) => entries.textSize(rev));
    const texts = decompressChunks(files.readChunks(short), sizes, this.label);
    return short.flatMap((rev, index) => {
      const text = texts[index] ?? EMPTY;
      return hashRevision(...this.parentNodes(rev), text) === entries.node(rev) ? [[rev, text]] : [];
    });
  }

  /** The checked text, if it is available without applying any delta. */
  protected cachedText(rev: Rev): Buffer | undefined {
    return this.shared.texts.get(this.name + this.node(rev));
  }

  /** The deltas that lead to `rev` from the nearest revision that `isKnown` or is stored whole, unchecked. */
  protected deltaChain(rev: Rev, isKnown: (rev: Rev) => boolean): { start: Rev; deltas: [Rev, Buffer][] } {
    const revs: Rev[] = [];
    let start = rev;
    while (start !== NULL_REV && !isKnown(start)) {
      const base = this.entries.deltaBase(start);
      if (base === undefined) break;
      revs.push(start);
      start = base;
    }
    const chunks = this.readChunks(revs.reverse());
    return { start, deltas: revs.map((at, index) => [at, chunks[index] ?? EMPTY]) };
  }

  protected storedLength(rev: Rev): number {
    return this.entries.storedLength(rev);
  }

  private get state(): Loaded {
    const { vfs, format, loadVersion, transaction, seesPending, cache } = this.shared;
    if (this.loaded?.loadVersion !== loadVersion) {
      const generalDelta = format.generalDelta && this.kind !== 'changelog';
      const files = new RevlogFiles(
        vfs,
        this.name,
        generalDelta,
        transaction,
        seesPending && this.kind === 'changelog',
        this.name.startsWith('00') ? cache : undefined,
      );
      // Writers publish the changelog last, so revlogs that were read before it may lack revisions that it refers to.
      if (this.kind === 'changelog') invalidateRevlogs(this.shared);
      const { entries } = files;
      const deltaComputer = new DeltaComputer(entries, format, this.kind !== 'changelog', (rev) => this.rebuild(rev));
      this.loaded = { loadVersion: this.shared.loadVersion, files, search: NodeSearch.of(entries), deltaComputer };
    }
    return this.loaded;
  }

  private get entries(): RevlogIndex {
    return this.state.files.entries;
  }

  /** Reloads the index if another object for the same filelog has appended to it. */
  private reloadIfChanged(transaction: Transaction): void {
    if (!this.state.files.isCurrent(transaction)) this.loaded = undefined;
  }

  /** As `find`, but it need not look further back than the node's first parent. */
  private findChild(node: Node, p1: Node): Rev | undefined {
    return this.state.search.find(node, 1, this.find(p1))[0];
  }

  private describe(node: Node): string {
    return `${this.label}@${shortNode(node)}`;
  }

  private requireRev(node: Node, role: string): Rev {
    const rev = this.find(node);
    if (rev === undefined) throw new ShoalError('corrupt', `${this.describe(node)}: unknown ${role}`);
    return rev;
  }

  private verify(node: Node, p1: Node, p2: Node, text: Buffer): Buffer {
    if (hashRevision(p1, p2, text) !== node) {
      throw new ShoalError('corrupt', `integrity check failed on ${this.describe(node)}`);
    }
    this.cacheText(node, text);
    return text;
  }

  /** The stored text, unchecked. It starts from the nearest cached text in the chain. */
  private rebuild(rev: Rev): Buffer {
    const { entries } = this;
    const chain: Rev[] = [];
    let start: Buffer | undefined;
    for (let at: Rev | undefined = rev; at !== undefined; at = entries.deltaBase(at)) {
      start = at === NULL_REV ? EMPTY : entries.flags(at) === 0 ? this.cachedText(at) : undefined;
      if (start) break;
      chain.push(at);
    }
    const chunks = this.readChunks(chain.reverse());
    return applyDeltas(start ?? chunks.shift() ?? EMPTY, chunks, this.describe(entries.node(rev)));
  }

  private readChunks(revs: readonly Rev[]): Buffer[] {
    const { entries } = this;
    const limitOf = (rev = NULL_REV) => {
      const sizes = [rev, entries.deltaBase(rev) ?? NULL_REV].map((one) =>
        one === NULL_REV ? 0 : entries.textSize(one),
      );
      // Old revlogs may not record a size.
      return Math.min(...sizes) < 0 ? undefined : Math.max(...sizes) * MAX_DELTA_GROWTH + DELTA_ALLOWANCE;
    };
    return this.state.files
      .readChunks(revs)
      .map((chunk, index) => decompressChunk(chunk, this.label, limitOf(revs[index])));
  }

  private pack(text: Buffer, p1: Node): StoredChunk {
    return this.state.deltaComputer.best(text, this.requireRev(p1, 'parent'));
  }

  private append(
    transaction: Transaction,
    { node, p1, p2, linkRev, flags }: Omit<ReceivedRevision, 'base' | 'delta'>,
    textSize: number,
    { chunk, base }: StoredChunk,
  ): Rev {
    const rev = toRev(this.length);
    const entry = {
      node,
      linkRev,
      flags,
      textSize,
      storedLength: chunk.length,
      base,
      p1: this.requireRev(p1, 'parent'),
      p2: this.requireRev(p2, 'parent'),
    };
    this.state.files.append(transaction, entry, chunk);
    return rev;
  }
}
