import { type GroupEntry, traceHistory } from '@shoal/cache';
import type { Config } from '@shoal/config';
import {
  copySource,
  describeKey,
  type FileKey,
  LFS_FLAG,
  type Node,
  NULL_NODE,
  NULL_REV,
  type RawText,
  type RepoPath,
  type Rev,
  ShoalError,
} from '@shoal/core';
import { groupEntries } from '@shoal/files';
import { parsePointer } from '@shoal/lfs';
import type { HistoryEntry, HistorySection } from '@shoal/pack';
import { ancestors, type Filelog, type Store } from '@shoal/revlog';
import type { FileRequest } from '@shoal/wire';
import { auditPath } from '@shoal/worktree';

const HEADER_BYTES = 64 << 10;

export interface FilelogRevision {
  readonly filelog: Filelog;
  readonly rev: Rev;
}

export function requireShallowServer(config: Config): void {
  if (!config.get('remotefilelog.server'))
    throw new ShoalError('unsupported', 'this repository does not serve shallow clones', {
      hint: 'set remotefilelog.server',
    });
}

/** Looks up a key that a client sent, after checking that its path is safe. */
export function findFileRevision(store: Store, key: FileKey): FilelogRevision {
  auditPath(key.path);
  const filelog = store.filelog(key.path);
  return { filelog, rev: revisionIn(filelog, key) };
}

function revisionIn(filelog: Filelog, key: FileKey): Rev {
  const rev = key.node === NULL_NODE ? undefined : filelog.find(key.node);
  if (rev === undefined) throw noSuchRevision(key);
  return rev;
}

function noSuchRevision(key: FileKey): ShoalError {
  return new ShoalError('not-found', `no such file revision: ${describeKey(key)}`);
}

/** A revision with its ancestry, through copies. Its own entry is the first. */
export function readRevision(
  store: Store,
  key: FileKey,
  located = findFileRevision(store, key),
  raw = located.filelog.raw(located.rev),
): { raw: RawText; history: HistorySection[] } {
  return { raw, history: traceHistory([key], entryReader(store, key.path, located.filelog, { node: key.node, raw })) };
}

/** The ancestry of a revision whose text is not read whole. */
export function readHistory(store: Store, key: FileKey): HistorySection[] {
  const located = findFileRevision(store, key);
  return readRevision(store, key, located, startOfText(located.filelog, located.rev)).history;
}

/** Several revisions of a file, with the ancestors that `haves` do not reach. A have that is not here counts for nothing. */
export function readGroup(
  store: Store,
  { path, node, others = [], haves = [] }: FileRequest,
): { entries: GroupEntry[]; history: HistorySection[] } {
  const { filelog } = findFileRevision(store, { path, node });
  const keys = [node, ...others].map((one) => ({ path, node: one }));
  const revs = keys.map((key) => revisionIn(filelog, key));
  const known = new Set(
    ancestors(
      filelog,
      haves.flatMap((have) => filelog.find(have) ?? []),
    ),
  );
  for (const rev of revs) known.delete(rev);
  const entryOf = entryReader(store, path, filelog);
  const isKnown = (key: FileKey) => key.path === path && known.has(filelog.find(key.node) ?? NULL_REV);
  return {
    entries: groupEntries(filelog, revs),
    history: traceHistory(keys, (key) => (isKnown(key) ? undefined : entryOf(key))),
  };
}

/** `read` is a revision of `ownPath` whose text is at hand. */
function entryReader(
  store: Store,
  ownPath: RepoPath,
  ownFilelog: Filelog,
  read?: { readonly node: Node; readonly raw: RawText },
): (key: FileKey) => HistoryEntry | undefined {
  const filelogs = new Map<RepoPath, Filelog>([[ownPath, ownFilelog]]);
  return ({ path, node }) => {
    const filelog = filelogs.get(path) ?? store.filelog(path);
    filelogs.set(path, filelog);
    const rev = filelog.find(node);
    if (rev === undefined) return undefined;
    const parents = filelog.parentNodes(rev);
    const raw = path === ownPath && node === read?.node ? read.raw : undefined;
    // Only a revision with no first parent is a copy, which saves reading the others.
    const source =
      raw || parents[0] === NULL_NODE ? sourceOf(raw ?? startOfText(filelog, rev), { path, node }) : undefined;
    const [p1 = NULL_NODE, p2 = NULL_NODE] = [
      ...(source ? [source.node] : []),
      ...parents.filter((parent) => parent !== NULL_NODE),
    ];
    const linkRev = filelog.linkRev(rev);
    // A writer adds file revisions before their changeset, so the linked changeset may not be stored yet.
    const linknode = linkRev < store.changelog.length ? store.changelog.node(linkRev) : undefined;
    if (!linknode) throw noSuchRevision({ path, node });
    return { node, p1, p2, linknode, copyFrom: source?.path };
  };
}

/** Enough of a revision's text to hold its copy header. */
function startOfText(filelog: Filelog, rev: Rev): RawText {
  const large = filelog.openLarge?.(rev);
  if (!large) return filelog.raw(rev);
  let bytes = Buffer.alloc(0);
  for (const piece of large.read()) {
    bytes = Buffer.concat([bytes, piece.subarray(0, HEADER_BYTES)]);
    if (bytes.length >= HEADER_BYTES) break;
  }
  return { flags: 0, bytes };
}

function sourceOf({ flags, bytes }: RawText, key: FileKey): FileKey | undefined {
  if (flags === LFS_FLAG) return parsePointer(bytes, key).source;
  return flags === 0 ? copySource(bytes) : undefined;
}
