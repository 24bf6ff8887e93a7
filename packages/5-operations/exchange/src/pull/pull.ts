import { type Context, type Node, ShoalError } from '@shoal/core';
import { expandBookmark, workingBranch } from '@shoal/history';
import { type Repo, runOperation } from '@shoal/repo';
import { prefetch } from '@shoal/select';
import { parseUrl } from '@shoal/wire';
import type { AddedChangesets } from '../changegroup/receiver.ts';
import { pullSourceFromService } from '../poll/poll.ts';
import { type PullSource, sourcesOf } from '../source.ts';
import { type BookmarkMode, bookmarkModeOf } from './bookmarks.ts';
import { bundleFileAt, pullFromBundle } from './from-bundle.ts';
import { pullFromPeer } from './from-peer.ts';
import { type RemoteSelection, wantedHeads } from './wanted-heads.ts';

/** What one source brought. */
export interface PullResult extends AddedChangesets {
  /** The first changeset that was asked for, and the name that it was asked for by. Neither is set for a pull of everything. */
  readonly requested: { readonly rev: Node | undefined; readonly name: string | undefined };
}

export interface PullOptions extends RemoteSelection {
  /** URLs, or names from `[paths]`. None means `default`. */
  readonly sources?: readonly string[] | undefined;
  /** Bookmarks to take from the server, with their changesets. */
  readonly bookmarks?: readonly string[] | undefined;
  /** Even from an unrelated repository. */
  readonly force?: boolean | undefined;
  /** Ask before keeping what came, as `pull.confirm` does. */
  readonly confirm?: boolean | undefined;
  /**
   * The caller's next step, such as an update, for each source that brought changesets. As in hg, it runs while the
   * working copy is still locked, and so before the `changegroup` and `incoming` hooks. `stop` skips the other sources.
   */
  readonly afterSource?: (result: PullResult) => Promise<'continue' | 'stop'>;
}

/**
 * Pulls from each source in turn, and then fetches the files of `remotefilelog.pullprefetch`. It does not touch the
 * working copy. Returns what each source that had new changesets brought.
 */
export async function pull(repo: Repo, options: PullOptions, context: Context): Promise<PullResult[]> {
  const { config } = repo;
  const results: PullResult[] = [];
  for (const { location, options: subOptions } of sourcesOf(config, options.sources ?? [])) {
    const source = { location, bookmarkMode: bookmarkModeOf(subOptions) };
    const file = bundleFileAt(location, config, options);
    context.emit({ kind: 'status', text: `pulling from ${file ? location : parseUrl(location, config).display}` });
    const next = await runOperation(repo, { locks: 'working-copy' }, context, async () => {
      const result = file
        ? { ...(await pullFromBundle(repo, file, location, context)), requested: { rev: undefined, name: undefined } }
        : await pullFrom(repo, source, options, context);
      if (result.changesets === 0) return 'continue';
      repo.resources.noteChange(repo, 'pull');
      results.push(result);
      return options.afterSource?.(result);
    });
    if (next === 'stop') break;
  }

  const revset = config.get('remotefilelog.pullprefetch');
  if (revset && repo.isShallow) {
    context.emit({ kind: 'status', text: 'prefetching file contents' });
    await prefetch(repo, { revs: [revset], base: '.' }, context);
  }
  return results;
}

async function pullFrom(
  repo: Repo,
  { location, bookmarkMode }: { readonly location: string; readonly bookmarkMode: BookmarkMode },
  { revs, ...options }: PullOptions,
  context: Context,
): Promise<PullResult> {
  const { config } = repo;
  const confirm = options.confirm || (config.get('pull.confirm') && !config.isPlain());
  const branches = options.branches?.map((branch) => (branch === '.' ? workingBranch(repo) : branch));
  const imported = options.bookmarks?.map((name) => expandBookmark(repo, name)) ?? [];
  const marked = await bookmarkedNodes(repo, location, imported, context);
  const { peer, heads } = await connectToSource(
    repo,
    location,
    { revs: [...(revs ?? []), ...marked], branches },
    context,
  );
  const added = await pullFromPeer(
    repo,
    peer,
    { heads, isClone: false, confirm, bookmarkMode, imported, force: options.force },
    context,
  );
  const name = imported[0] ?? revs?.[0] ?? branches?.[0] ?? parseUrl(location, config).branch;
  return { ...added, requested: { rev: heads?.[0], name } };
}

async function bookmarkedNodes(
  repo: Repo,
  location: string,
  names: readonly string[],
  context: Context,
): Promise<string[]> {
  if (names.length === 0) return [];
  const peer = await repo.resources.peer(parseUrl(location, repo.config), repo.config, context);
  const theirs = await peer.listKeys('bookmarks', context);
  return names.map((name) => {
    const node = theirs.get(name);
    if (node === undefined) throw new ShoalError('input', `remote bookmark ${name} not found!`);
    return node;
  });
}

async function connectToSource(
  repo: Repo,
  location: string,
  selection: RemoteSelection,
  context: Context,
): Promise<{ peer: PullSource; heads: Node[] | undefined }> {
  const url = parseUrl(location, repo.config);
  const isEverything = !url.branch && !selection.revs?.length && !selection.branches?.length;
  const polled = isEverything ? await pullSourceFromService(repo, location, context) : undefined;
  if (polled) return { peer: polled, heads: undefined };
  const peer = await repo.resources.peer(url, repo.config, context);
  return { peer, heads: await wantedHeads(peer, url, selection, context) };
}
