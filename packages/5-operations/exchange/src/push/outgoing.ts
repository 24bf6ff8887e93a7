import type { Config } from '@shoal/config';
import { type Context, isShoalError, type Node, NULL_REV, type Rev, ShoalError } from '@shoal/core';
import { discover, noDefaultPathError, obsolescenceOf, RepoView, visibleView, workingBranch } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { ancestors } from '@shoal/revlog';
import { selectRevision, selectRevisions, selectRevSet } from '@shoal/select';
import { type Peer, parseUrl, type RemoteUrl } from '@shoal/wire';
import { connectToCompare } from '../source.ts';

export interface PushDestination {
  readonly url: RemoteUrl;
  /** The revset of its `pushrev` sub-option. */
  readonly pushrev: string | undefined;
}

export interface OutgoingOptions {
  /** Revsets. With `branches`, they limit the changesets to these and their ancestors. */
  readonly revs?: readonly string[] | undefined;
  readonly branches?: readonly string[] | undefined;
  /** Even to an unrelated repository. */
  readonly force?: boolean | undefined;
}

export interface Outgoing {
  /** The changesets that the server lacks and that are not secret, ascending. */
  readonly missing: readonly Rev[];
  /** How many more it lacks, which are secret. */
  readonly secret: number;
  /**
   * The server will have these and their ancestors after the push. They are all that was asked for, less the secret
   * changesets.
   */
  readonly shared: readonly Rev[];
  readonly remoteHeads: readonly Node[];
}

/** Each of `written` is a URL or a name from `[paths]`. None means `default-push`, or else `default`. */
export function destinationsOf(config: Config, written: readonly string[]): PushDestination[] {
  const usual = ['default-push', 'default'].find((name) => config.paths(name).length > 0);
  const names = written.length > 0 ? written : usual && [usual];
  if (!names) throw noDefaultPathError();
  return names
    .flatMap((name) => config.locate(name))
    .map(({ pushLocation, options }) => ({ url: parseUrl(pushLocation, config), pushrev: options.get('pushrev') }));
}

/** Fails, before anything is printed, on a predicate that only hg has. Any other error is left to its usual place. */
export async function checkRevsets(
  repo: Repo,
  revsets: readonly string[] | undefined,
  context: Context,
): Promise<void> {
  if (!revsets?.some((revset) => revset.includes('('))) return;
  await selectRevSet(repo, revsets, { ...context, emit: () => {} }).catch((error: unknown) => {
    if (!isShoalError(error) || error.hgFeature) throw error;
  });
}

/** The changesets that the options, or else the destination, ask for. `undefined` stands for all. */
export async function chosenRevisions(
  repo: Repo,
  { revs = [], branches = [] }: OutgoingOptions,
  destination: PushDestination | undefined,
  context: Context,
): Promise<Rev[] | undefined> {
  const fragment = destination?.url.branch;
  const revsets =
    revs.length + branches.length === 0 && !fragment && destination?.pushrev ? [destination.pushrev] : revs;
  if (revsets.length + branches.length === 0 && !fragment) return undefined;
  const headsOf = (branch: string) =>
    visibleView(repo)
      .branchHeads()
      .get(branch === '.' ? workingBranch(repo) : branch);
  const chosen = revsets.length > 0 ? await selectRevisions(repo, revsets, context) : [];
  for (const branch of branches) {
    const found = headsOf(branch);
    if (!found) throw new ShoalError('not-found', `unknown branch '${branch}'`);
    chosen.push(...found);
  }
  if (fragment) chosen.push(...(headsOf(fragment) ?? [await selectRevision(repo, fragment, context)]));
  return chosen;
}

export async function findOutgoing(
  repo: Repo,
  peer: Peer,
  chosen: readonly Rev[] | undefined,
  force: boolean,
  context: Context,
): Promise<Outgoing> {
  const { changelog } = repo.store;
  const { common, remoteHeads } = await discover(repo, peer, force, context);
  const wanted = chosen ?? visibleView(repo).heads();
  const lacking = [
    ...ancestors(
      changelog,
      wanted,
      common.map((node) => changelog.rev(node)),
    ),
  ].reverse();
  const served = new RepoView(repo, 'served');
  // An obsolete head that was named is left out. Where all heads are pushed, it is refused later.
  const { hidden } = obsolescenceOf(repo);
  const withheld = new Set(lacking.filter((rev) => !served.has(rev) || (chosen && hidden.has(rev))));
  const ends = [...wanted, ...[...withheld].flatMap((rev) => changelog.parents(rev))];
  return {
    missing: lacking.filter((rev) => !withheld.has(rev)),
    secret: [...withheld].filter((rev) => !hidden.has(rev)).length,
    shared: ends.filter((rev) => rev !== NULL_REV && !withheld.has(rev)),
    remoteHeads,
  };
}

export function reportNoChanges(secret: number, context: Context): void {
  context.emit({
    kind: 'status',
    text: `no changes found${secret > 0 ? ` (ignored ${secret} secret changesets)` : ''}`,
  });
}

/** The changesets that a push to any of `written` would send, ascending. */
export async function outgoing(
  repo: Repo,
  written: readonly string[],
  options: OutgoingOptions,
  context: Context,
): Promise<Rev[]> {
  await checkRevsets(repo, options.revs, context);
  const all = new Set<Rev>();
  for (const destination of destinationsOf(repo.config, written)) {
    const chosen = await chosenRevisions(repo, options, destination, context);
    const peer = await connectToCompare(repo, destination.url, context);
    const { missing, secret } = await findOutgoing(repo, peer, chosen, options.force ?? false, context);
    if (missing.length === 0) reportNoChanges(secret, context);
    for (const rev of missing) all.add(rev);
  }
  return [...all].sort((a, b) => a - b);
}
