import { type Context, isShoalError, type Node, ShoalError } from '@shoal/core';
import { parseUrl } from '@shoal/wire';
import { borrowPull } from '../ahead/incoming.ts';
import { workingBranch } from '../history/branches.ts';
import { runDeferredHooks } from '../hooks/defer.ts';
import { prefetch } from '../prefetch.ts';
import type { Repo } from '../repo.ts';
import { update } from '../update/update.ts';
import { suggestNextStep } from './arrival.ts';
import { noDefaultPath, type PullSource } from './discover.ts';
import { exchange } from './exchange.ts';
import { type Selection, wantedHeads } from './wanted.ts';

export interface PullOptions extends Selection {
  /** URLs, or names from `[paths]`. None means `default`. */
  readonly sources?: readonly string[] | undefined;
  /** Update afterwards, if anything came. */
  readonly update?: boolean | undefined;
  /** False for a caller that takes the next step itself. */
  readonly suggestsNextStep?: boolean | undefined;
}

/** Pulls from each source in turn, and then fetches the files of `remotefilelog.pullprefetch`. */
export async function pull(repo: Repo, options: PullOptions, context: Context): Promise<void> {
  if (options.update && repo.config.get('commands.update.requiredest')) {
    throw new ShoalError('input', 'update destination required by configuration', {
      hint: 'use shoal pull followed by shoal update DEST',
    });
  }
  for (const location of locationsOf(repo, options.sources ?? [])) {
    await pullFrom(repo, location, options, context).finally(() => runDeferredHooks(repo));
  }
  const revset = repo.config.get('remotefilelog.pullprefetch');
  if (!revset || !repo.isShallow) return;
  context.emit({ kind: 'status', text: 'prefetching file contents' });
  await prefetch(repo, { revs: [revset], base: '.' }, context);
}

export function locationsOf({ config }: Repo, sources: readonly string[]): string[] {
  const named = (name: string) => config.paths(name).map(({ location }) => location);
  if (sources.length > 0) return sources.flatMap((source) => (named(source).length > 0 ? named(source) : source));
  if (named('default').length > 0) return named('default');
  throw noDefaultPath();
}

async function pullFrom(repo: Repo, location: string, options: PullOptions, context: Context): Promise<void> {
  const url = parseUrl(location);
  context.emit({ kind: 'status', text: `pulling from ${url.display}` });
  const branches = options.branches?.map((branch) => (branch === '.' ? workingBranch(repo) : branch));
  using _workingLock = await repo.lockWorkingCopy(context);
  const { peer, heads } = await reach(repo, location, { revs: options.revs, branches }, context);
  const { changesets, addedHeads } = await exchange(repo, peer, { heads, isClone: false }, context);
  if (changesets === 0) return;
  repo.resources.noteChange(repo, 'pull');
  if (options.update)
    await updateAfterPull(repo, heads?.[0], options.revs?.[0] ?? branches?.[0] ?? url.branch, context);
  else if (options.suggestsNextStep ?? true) suggestNextStep(repo, addedHeads, context);
}

async function reach(
  repo: Repo,
  location: string,
  selection: Selection,
  context: Context,
): Promise<{ peer: PullSource; heads: Node[] | undefined }> {
  const url = parseUrl(location);
  const isEverything = !url.branch && !selection.revs?.length && !selection.branches?.length;
  const borrowed = isEverything ? await borrowPull(repo, location, context) : undefined;
  if (borrowed) return { peer: borrowed, heads: undefined };
  const peer = await repo.resources.peer(url, repo.config, context);
  return { peer, heads: await wantedHeads(peer, url, selection, context) };
}

export async function updateAfterPull(
  repo: Repo,
  rev: Node | undefined,
  name: string | undefined,
  context: Context,
): Promise<void> {
  try {
    await update(repo, { rev, name }, context);
  } catch (error) {
    if (!isShoalError(error, 'state')) throw error;
    throw new ShoalError('state', `not updating: ${error.message}`, { hint: error.hint, cause: error });
  }
}
