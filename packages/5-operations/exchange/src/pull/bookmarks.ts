import type { NamedPath } from '@shoal/config';
import type { MessageEvent, Node, Rev } from '@shoal/core';
import { isForwardMove, readBookmarks, writeBookmarks } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import { parseUrl, type RemoteUrl } from '@shoal/wire';

const MODES = ['default', 'mirror', 'ignore'] as const;
/** A line break in a name would add lines of the server's choosing to the file. */
const UNSAFE_NAME = /[\0\n\r]/;

export type BookmarkMode = (typeof MODES)[number];

/** What the sub-options of a source say about bookmarks. */
export function bookmarkModeOf(options: NamedPath['options']): BookmarkMode {
  return MODES.find((known) => known === options.get('bookmarks.mode')) ?? 'default';
}

/** Replaces the clone's bookmarks with a server's. */
export function mirrorBookmarks(repo: Repo, transaction: Transaction, theirs: ReadonlyMap<string, Node>): void {
  const ours = readBookmarks(repo);
  const mirrored = new Map<string, Rev>();
  for (const [name, node] of theirs) {
    const rev = repo.store.changelog.find(node) ?? ours.get(name);
    if (rev !== undefined && !UNSAFE_NAME.test(name)) mirrored.set(name, rev);
  }
  if (mirrored.size !== ours.size || [...mirrored].some(([name, rev]) => ours.get(name) !== rev))
    writeBookmarks(repo, transaction, mirrored);
}

/**
 * Merges a server's bookmarks: new ones are added, ours move only forwards, and one that has diverged is stored under a
 * suffixed name.
 */
export function mergeBookmarks(
  repo: Repo,
  transaction: Transaction,
  theirs: ReadonlyMap<string, Node>,
  source: RemoteUrl,
  imported: readonly string[] = [],
): MessageEvent[] {
  const { changelog } = repo.store;
  const bookmarks = readBookmarks(repo);
  const messages: MessageEvent[] = [];
  for (const [name, node] of [...theirs].sort(([a], [b]) => (a < b ? -1 : 1))) {
    const [rev, ours] = [changelog.find(node), bookmarks.get(name)];
    if (rev === undefined || UNSAFE_NAME.test(name)) continue;
    if (ours !== undefined && imported.includes(name) && (rev === ours || !isForwardMove(repo, ours, rev))) {
      bookmarks.set(name, rev);
      messages.push({ kind: 'status', text: `importing bookmark ${name}` });
      continue;
    }
    if (ours !== undefined && (rev === ours || (!isForwardMove(repo, ours, rev) && isForwardMove(repo, rev, ours))))
      continue;
    if (ours === undefined || isForwardMove(repo, ours, rev)) {
      bookmarks.set(name, rev);
      messages.push({ kind: 'status', text: `${ours === undefined ? 'adding remote' : 'updating'} bookmark ${name}` });
    } else {
      const divergent = divergentName(repo, name, rev, bookmarks, source);
      bookmarks.set(divergent, rev);
      messages.push({ kind: 'warning', text: `divergent bookmark ${name} stored as ${divergent}` });
    }
  }
  if (messages.length > 0) writeBookmarks(repo, transaction, bookmarks);
  return messages;
}

/** `name@default` for a server that `[paths]` names, and otherwise the first free one of `name@1`, `name@2`, ... */
function divergentName(
  repo: Repo,
  name: string,
  rev: Rev,
  bookmarks: ReadonlyMap<string, Rev>,
  source: RemoteUrl,
): string {
  const stem = name === '@' ? '' : name;
  const isSource = (location: string) =>
    (location.startsWith(`${source.scheme}:`) || location.startsWith('/')) &&
    parseUrl(location, repo.config).address === source.address;
  const names = repo.config
    .section('paths')
    .map((item) => item.name)
    .sort();
  const alias = names.find((candidate) => repo.config.paths(candidate).some(({ location }) => isSource(location)));
  if (alias !== undefined) return `${stem}@${alias}`;
  let number = 1;
  while ((bookmarks.get(`${stem}@${number}`) ?? rev) !== rev) number++;
  return `${stem}@${number}`;
}
