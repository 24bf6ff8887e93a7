import {
  CENSORED_FLAG,
  describeKey,
  hashRevision,
  isTombstone,
  NODE_SIZE,
  type Node,
  NULL_NODE,
  NULL_REV,
  nodeAt,
  nodeBytes,
  pathToBytes,
  pathToText,
  type RawText,
  type RepoPath,
  type Rev,
  ShoalError,
  toRev,
} from '@shoal/core';
import { applyDelta, applyDeltas, makeDelta } from '@shoal/delta';
import type { Filelog } from '../filelog/filelog.ts';
import type { ReceivedRevision, RevisionLinks, StoredDelta } from '../revlog/revisions.ts';
import type { Transaction } from '../transaction/transaction.ts';
import type { Database } from './database.ts';
import { readDelta, writeDelta } from './deltas.ts';
import { CENSORED_ROW, type SqliteCompression } from './schema.ts';

export interface SqliteFilelogContext {
  readonly database: Database;
  readonly compression: SqliteCompression;
  /** Called before each change. With `wipes`, the replaced bytes must be erased from the disk. */
  readonly writing: (wipes?: boolean) => void;
}

interface Entry {
  readonly id: number;
  readonly node: Node;
  readonly parents: [Rev, Rev];
  readonly linkRev: Rev;
  readonly flags: number;
  readonly deltaId: number;
  readonly base: Rev | undefined;
}

const MAX_DELTAS = 1000;
const EMPTY = Buffer.alloc(0);

const SELECT = `
  SELECT r.id, revnum, node, p1rev, p2rev, linkrev, flags, deltaid, deltabaseid
  FROM fileindex r JOIN filepath p ON p.id = r.pathid WHERE path = ? AND revnum >= ? ORDER BY revnum`;
const INSERT = `
  INSERT INTO fileindex (pathid, revnum, node, p1rev, p2rev, linkrev, flags, deltaid, deltabaseid)
  SELECT id, ?, ?, ?, ?, ?, ?, ?, ? FROM filepath WHERE path = ?`;

/** One file's rows, as they were when it was opened plus what it has added since. */
export class SqliteFilelog implements Filelog {
  private readonly entries: Entry[] = [];
  private readonly byNode = new Map<Node, Rev>([[NULL_NODE, NULL_REV]]);
  private readonly byId = new Map<number, Rev>();
  /** The last text that was rebuilt. The next one is usually a delta against it. */
  private last: { readonly rev: Rev; readonly text: Buffer } | undefined;

  constructor(
    private readonly shared: SqliteFilelogContext,
    private readonly path: RepoPath,
  ) {
    this.loadNewRows();
  }

  get length(): number {
    return this.entries.length;
  }

  node(rev: Rev): Node {
    return rev === NULL_REV ? NULL_NODE : this.entry(rev).node;
  }

  find(node: Node): Rev | undefined {
    return this.byNode.get(node);
  }

  has(node: Node): boolean {
    return this.byNode.has(node);
  }

  rev(node: Node): Rev {
    const rev = this.find(node);
    if (rev === undefined) throw new ShoalError('not-found', `${this.describe(node)}: no node`);
    return rev;
  }

  parents(rev: Rev): [Rev, Rev] {
    return rev === NULL_REV ? [NULL_REV, NULL_REV] : this.entry(rev).parents;
  }

  parentNodes(rev: Rev): [Node, Node] {
    const [p1, p2] = this.parents(rev);
    return [this.node(p1), this.node(p2)];
  }

  linkRev(rev: Rev): Rev {
    return this.entry(rev).linkRev;
  }

  flags(rev: Rev): number {
    return rev === NULL_REV ? 0 : this.entry(rev).flags;
  }

  raw(rev: Rev): RawText {
    const [flags, bytes] = [this.flags(rev), this.rebuild(rev)];
    if (rev !== NULL_REV && flags === 0) this.verify(this.node(rev), ...this.parentNodes(rev), bytes);
    return { flags, bytes };
  }

  storedDelta(rev: Rev): StoredDelta | undefined {
    const { base } = this.entry(rev);
    return base === undefined ? undefined : { base, delta: this.stored(rev) };
  }

  deltaFrom(base: Rev, rev: Rev): Buffer {
    const { flags, base: storedBase } = this.entry(rev);
    return flags === 0 && storedBase === base ? this.stored(rev) : makeDelta(this.raw(base).bytes, this.raw(rev).bytes);
  }

  addRaw(_: Transaction, revision: RevisionLinks & { readonly node: Node }, raw: RawText): Rev {
    this.loadNewRows();
    return this.find(revision.node) ?? this.insert(revision, raw, this.requireRev(revision.p1, 'parent'));
  }

  addDelta(_: Transaction, revision: ReceivedRevision): Rev {
    this.loadNewRows();
    const known = this.find(revision.node);
    if (known !== undefined) return known;
    const base = this.requireRev(revision.base, 'delta base');
    const bytes = applyDelta(this.rebuild(base), revision.delta, this.describe(revision.node));
    // Before version 03, a changegroup has no flags.
    const flags = revision.flags | (isTombstone(bytes) ? CENSORED_FLAG : 0);
    return this.insert(revision, { flags, bytes }, base, revision.delta);
  }

  firstLinkedFrom(linkRev: Rev): Rev {
    const rev = this.entries.findIndex((entry) => entry.linkRev >= linkRev);
    return toRev(rev < 0 ? this.length : rev);
  }

  sizesBefore(): [] {
    return [];
  }

  censor(_: Transaction, rev: Rev, tombstone: Buffer): void {
    const { database, compression, writing } = this.shared;
    writing(true);
    const dependents = this.entries.flatMap((entry, other) => (entry.base === rev ? toRev(other) : []));
    for (const changed of [...dependents, rev]) {
      const { id, deltaId, flags } = this.entry(changed);
      const whole = writeDelta(database, changed === rev ? tombstone : this.rebuild(changed), compression);
      const rowFlags = changed === rev || flags ? CENSORED_ROW : 0;
      database.run('UPDATE fileindex SET deltaid = ?, deltabaseid = NULL, flags = ? WHERE id = ?', whole, rowFlags, id);
      database.run('DELETE FROM delta WHERE id = ? AND id NOT IN (SELECT deltaid FROM fileindex)', deltaId);
    }
    this.entries.length = 0;
    this.last = undefined;
    this.loadNewRows();
  }

  private insert(
    revision: RevisionLinks & { readonly node: Node },
    { flags, bytes }: RawText,
    base: Rev,
    given?: Buffer,
  ): Rev {
    const { database, compression, writing } = this.shared;
    const { node, p1, p2, linkRev } = revision;
    if (flags & ~CENSORED_FLAG) {
      throw new ShoalError('unsupported', `SQLite storage cannot hold ${this.describe(node)}, which has flags`, {
        hint: 'LFS files need a repository with revlogs',
      });
    }
    if (flags === 0) this.verify(node, p1, p2, bytes);
    const parents = [p1, p2].map((parent) => this.requireRev(parent, 'parent'));
    const mayBeDelta = base !== NULL_REV && (flags | this.flags(base)) === 0 && this.chainOf(base).length < MAX_DELTAS;
    const delta = mayBeDelta ? (given ?? makeDelta(this.rebuild(base), bytes)) : bytes;
    const isDelta = delta.length < bytes.length;
    const [rev, path] = [toRev(this.length), pathToBytes(this.path)];
    writing();
    database.run('INSERT OR IGNORE INTO filepath (path) VALUES (?)', path);
    const stored = [writeDelta(database, isDelta ? delta : bytes, compression), isDelta ? this.entry(base).id : null];
    database.run(INSERT, rev, nodeBytes(node), ...parents, linkRev, flags ? CENSORED_ROW : 0, ...stored, path);
    this.loadNewRows();
    this.last = { rev, text: bytes };
    return rev;
  }

  /** Loads the rows that were added since the last call, perhaps by another object for the same file. */
  private loadNewRows(): void {
    for (const row of this.shared.database.select(SELECT, pathToBytes(this.path), this.length)) {
      const rev = toRev(this.length);
      const [id, node, flags] = [row.number('id'), row.bytes('node'), row.number('flags')];
      const parents: [Rev, Rev] = [toRev(row.number('p1rev')), toRev(row.number('p2rev'))];
      const base = row.isNull('deltabaseid') ? undefined : (this.byId.get(row.number('deltabaseid')) ?? rev);
      const isSound = [...parents, base ?? NULL_REV].every((earlier) => earlier >= NULL_REV && earlier < rev);
      const label = `${this.shared.database.file}: revision ${rev} of ${pathToText(this.path)}`;
      if (!isSound || row.number('revnum') !== rev || node.length !== NODE_SIZE)
        throw new ShoalError('corrupt', `${label} is impossible`);
      if (flags & ~CENSORED_ROW) throw new ShoalError('unsupported', `${label} lacks its parents`);
      const [linkRev, deltaId] = [toRev(row.number('linkrev')), row.number('deltaid')];
      this.entries.push({
        id,
        node: nodeAt(node, 0),
        parents,
        linkRev,
        flags: flags ? CENSORED_FLAG : 0,
        deltaId,
        base,
      });
      this.byNode.set(nodeAt(node, 0), rev);
      this.byId.set(id, rev);
    }
  }

  /** `rev` and the revisions that it is built from, down to a full text or to just before `known`. */
  private chainOf(rev: Rev, known?: Rev): Rev[] {
    const chain: Rev[] = [];
    for (let at: Rev | undefined = rev; at !== undefined && at !== known; at = this.entry(at).base) chain.push(at);
    return chain;
  }

  private rebuild(rev: Rev): Buffer {
    if (rev === NULL_REV) return EMPTY;
    const { last } = this;
    const chain = this.chainOf(rev, last?.rev).reverse();
    const pieces = chain.map((link) => this.stored(link));
    const startsWhole = chain[0] !== undefined && this.entry(chain[0]).base === undefined;
    const text = applyDeltas(
      (startsWhole ? pieces.shift() : last?.text) ?? EMPTY,
      pieces,
      this.describe(this.node(rev)),
    );
    this.last = { rev, text };
    return text;
  }

  private stored(rev: Rev): Buffer {
    return readDelta(this.shared.database, this.entry(rev).deltaId, this.describe(this.node(rev)));
  }

  private verify(node: Node, p1: Node, p2: Node, text: Buffer): void {
    if (hashRevision(p1, p2, text) !== node)
      throw new ShoalError('corrupt', `integrity check failed on ${this.describe(node)}`);
  }

  private entry(rev: Rev): Entry {
    const entry = this.entries[rev];
    if (!entry) throw new ShoalError('not-found', `data/${pathToText(this.path)}: no revision ${rev}`);
    return entry;
  }

  private requireRev(node: Node, role: string): Rev {
    const rev = this.find(node);
    if (rev === undefined) throw new ShoalError('corrupt', `${this.describe(node)}: unknown ${role}`);
    return rev;
  }

  private describe(node: Node): string {
    return `data/${describeKey({ path: this.path, node })}`;
  }
}
