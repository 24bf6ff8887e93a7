import { type Context, type Rev, ShoalError, toRev } from '@shoal/core';
import { discover, workingBranch } from '@shoal/history';
import { type Repo, runOperation } from '@shoal/repo';
import { parseUrl, type RemoteUrl } from '@shoal/wire';
import { connectToCompare, sourcesOf } from '../source.ts';
import { bundleFileAt, withBundle } from './from-bundle.ts';
import { pullBundle } from './from-peer.ts';
import { type RemoteSelection, wantedHeads } from './wanted-heads.ts';

export interface IncomingOptions extends RemoteSelection {
  /** A URL, or a name from `[paths]`. Without it, `default`. */
  readonly source?: string | undefined;
  /** Even from an unrelated repository. */
  readonly force?: boolean | undefined;
}

/**
 * Finds the changesets that a pull would bring, and returns whether there are any. They exist only while `show` runs,
 * in a transaction that is never committed and that no other process sees.
 */
export async function incoming(
  repo: Repo,
  options: IncomingOptions,
  show: (revs: Rev[]) => Promise<unknown>,
  context: Context,
): Promise<boolean> {
  const { changelog } = repo.store;
  const file = options.source && bundleFileAt(options.source, repo.config, options);
  if (file) return incomingFromBundle(repo, file, options.source ?? file, show, context);
  const url = sourceUrl(repo, options.source);
  const peer = await connectToCompare(repo, url, context);
  const branches = options.branches?.map((branch) => (branch === '.' ? workingBranch(repo) : branch));
  const wanted = await wantedHeads(peer, url, { revs: options.revs, branches }, context);
  return runOperation(repo, { locks: 'store' }, context, async () => {
    const { common, remoteHeads } = await discover(repo, peer, options.force ?? false, context);
    const heads = wanted ?? remoteHeads;
    if (heads.every((node) => changelog.has(node))) {
      context.emit({ kind: 'status', text: 'no changes found' });
      return false;
    }
    using transaction = repo.store.transaction();
    const firstNew = toRev(changelog.length);
    const quiet: Context = { ...context, emit: (event) => event.kind !== 'status' && context.emit(event) };
    const { received } = await pullBundle(
      repo,
      transaction,
      peer,
      { heads, common, firstNew, aroundApply: (apply) => apply() },
      quiet,
    );
    await show(received.revs.filter((rev) => rev >= firstNew));
    return true;
  });
}

function incomingFromBundle(
  repo: Repo,
  file: string,
  name: string,
  show: (revs: Rev[]) => Promise<unknown>,
  context: Context,
): Promise<boolean> {
  context.emit({ kind: 'status', text: `comparing with ${name}` });
  if (repo.store.changelog.length > 0) context.emit({ kind: 'status', text: 'searching for changes' });
  return runOperation(repo, { locks: 'store' }, context, () =>
    withBundle(repo, file, name, context, async (revs) => {
      if (revs.length > 0) await show(revs);
      else context.emit({ kind: 'status', text: 'no changes found' });
      return revs.length > 0;
    }),
  );
}

export function sourceUrl(repo: Repo, source: string | undefined): RemoteUrl {
  const paths = sourcesOf(repo.config, source === undefined ? [] : [source]);
  const [location = '', ...others] = paths.map((path) => path.location);
  if (others.length > 0) throw new ShoalError('input', `incoming takes a single source, not ${others.length + 1}`);
  return parseUrl(location, repo.config);
}
