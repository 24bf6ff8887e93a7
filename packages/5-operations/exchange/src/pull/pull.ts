import { update } from '@shoal/checkout';
import { type Context, isShoalError, type Node, ShoalError } from '@shoal/core';
import { workingBranch } from '@shoal/history';
import { type Repo, runOperation } from '@shoal/repo';
import { prefetch } from '@shoal/select';
import { parseUrl } from '@shoal/wire';
import { suggestNextStep } from '../changegroup/receiver.ts';
import { pullSourceFromService } from '../poll/poll.ts';
import { locationsOf, type PullSource } from '../source.ts';
import { bookmarkModeOf } from './bookmarks.ts';
import { pullFromPeer } from './from-peer.ts';
import { type RemoteSelection, wantedHeads } from './wanted-heads.ts';

export interface PullOptions extends RemoteSelection {
  /** URLs, or names from `[paths]`. None means `default`. */
  readonly sources?: readonly string[] | undefined;
  /** Update afterwards, if anything came. */
  readonly update?: boolean | undefined;
  /** Ask before keeping what came, as `pull.confirm` does. */
  readonly confirm?: boolean | undefined;
  /** False for a caller that takes the next step itself. */
  readonly suggestsNextStep?: boolean | undefined;
}

/** Pulls from each source in turn, and then fetches the files of `remotefilelog.pullprefetch`. An update that leaves conflicts is the last. Returns whether one did. */
export async function pull(repo: Repo, options: PullOptions, context: Context): Promise<boolean> {
  if (options.update && repo.config.get('commands.update.requiredest')) {
    throw new ShoalError('input', 'update destination required by configuration', {
      hint: 'use shoal pull followed by shoal update DEST',
    });
  }
  const named = options.sources ?? [];
  const sources =
    named.length > 0
      ? named.flatMap((name) => locationsOf(repo, [name]).map((location) => ({ name, location })))
      : locationsOf(repo, []).map((location) => ({ name: 'default', location }));
  let hasConflicts = false;
  for (const source of sources) hasConflicts ||= await pullFrom(repo, source, options, context);
  const revset = repo.config.get('remotefilelog.pullprefetch');
  if (!revset || !repo.isShallow) return hasConflicts;
  context.emit({ kind: 'status', text: 'prefetching file contents' });
  await prefetch(repo, { revs: [revset], base: '.' }, context);
  return hasConflicts;
}

async function pullFrom(
  repo: Repo,
  { name, location }: { readonly name: string; readonly location: string },
  options: PullOptions,
  context: Context,
): Promise<boolean> {
  const bookmarkMode = bookmarkModeOf(repo, name, context);
  const confirm = options.confirm || (repo.config.get('pull.confirm') && !repo.config.isPlain());
  const url = parseUrl(location, repo.config.cwd);
  context.emit({ kind: 'status', text: `pulling from ${url.display}` });
  return runOperation(repo, { locks: 'working-copy' }, context, async () => {
    const branches = options.branches?.map((branch) => (branch === '.' ? workingBranch(repo) : branch));
    const { peer, heads } = await connectToSource(repo, location, { revs: options.revs, branches }, context);
    const { changesets, addedHeads } = await pullFromPeer(
      repo,
      peer,
      { heads, isClone: false, confirm, bookmarkMode },
      context,
    );
    if (changesets === 0) return false;
    repo.resources.noteChange(repo, 'pull');
    if (options.update)
      return await updateAfterPull(repo, heads?.[0], options.revs?.[0] ?? branches?.[0] ?? url.branch, context);
    if (options.suggestsNextStep ?? true) suggestNextStep(repo, addedHeads, context);
    return false;
  });
}

async function connectToSource(
  repo: Repo,
  location: string,
  selection: RemoteSelection,
  context: Context,
): Promise<{ peer: PullSource; heads: Node[] | undefined }> {
  const url = parseUrl(location, repo.config.cwd);
  const isEverything = !url.branch && !selection.revs?.length && !selection.branches?.length;
  const polled = isEverything ? await pullSourceFromService(repo, location, context) : undefined;
  if (polled) return { peer: polled, heads: undefined };
  const peer = await repo.resources.peer(url, repo.config, context);
  return { peer, heads: await wantedHeads(peer, url, selection, context) };
}

/** Returns whether it left conflicts. */
export async function updateAfterPull(
  repo: Repo,
  rev: Node | undefined,
  name: string | undefined,
  context: Context,
): Promise<boolean> {
  try {
    return (await update(repo, { rev, name }, context)).unresolved > 0;
  } catch (error) {
    if (!isShoalError(error, 'state')) throw error;
    throw new ShoalError('state', `not updating: ${error.message}`, { hint: error.hint, cause: error });
  }
}
