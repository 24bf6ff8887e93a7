import { traceHistory } from '@shoal/cache';
import type { Config } from '@shoal/config';
import {
  copySource,
  describeKey,
  type FileKey,
  LFS_FLAG,
  NULL_NODE,
  type RawText,
  type RepoPath,
  type Rev,
  ShoalError,
} from '@shoal/core';
import { parsePointer } from '@shoal/lfs';
import type { HistoryEntry, HistorySection } from '@shoal/pack';
import type { Filelog, Store } from '@shoal/revlog';
import { auditPath } from '@shoal/worktree';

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
  const rev = key.node === NULL_NODE ? undefined : filelog.find(key.node);
  if (rev === undefined) throw new ShoalError('not-found', `no such file revision: ${describeKey(key)}`);
  return { filelog, rev };
}

/** A revision with its ancestry, through copies. Its own entry is the first. */
export function readRevision(
  store: Store,
  key: FileKey,
  located = findFileRevision(store, key),
): { raw: RawText; history: HistorySection[] } {
  const raw = located.filelog.raw(located.rev);
  const filelogs = new Map<RepoPath, Filelog>([[key.path, located.filelog]]);
  const entryOf = ({ path, node }: FileKey): HistoryEntry | undefined => {
    const filelog = filelogs.get(path) ?? store.filelog(path);
    filelogs.set(path, filelog);
    const rev = filelog.find(node);
    if (rev === undefined) return undefined;
    const parents = filelog.parentNodes(rev);
    const isOwn = path === key.path && node === key.node;
    // Only a revision with no first parent is a copy, which saves reading the others.
    const source =
      isOwn || parents[0] === NULL_NODE ? sourceOf(isOwn ? raw : filelog.raw(rev), { path, node }) : undefined;
    const [p1 = NULL_NODE, p2 = NULL_NODE] = [
      ...(source ? [source.node] : []),
      ...parents.filter((parent) => parent !== NULL_NODE),
    ];
    const linkRev = filelog.linkRev(rev);
    // A writer adds file revisions before their changeset, so the linked changeset may not be stored yet.
    const linknode = linkRev < store.changelog.length ? store.changelog.node(linkRev) : undefined;
    if (!linknode) throw new ShoalError('not-found', `no such file revision: ${describeKey(key)}`);
    return { node, p1, p2, linknode, copyFrom: source?.path };
  };
  return { raw, history: traceHistory(key, entryOf) };
}

function sourceOf({ flags, bytes }: RawText, key: FileKey): FileKey | undefined {
  if (flags === LFS_FLAG) return parsePointer(bytes, key).source;
  return flags === 0 ? copySource(bytes) : undefined;
}
