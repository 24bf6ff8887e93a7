import { type Context, type Rev, ShoalError } from '@shoal/core';
import { visibleView } from '@shoal/history';
import { type Repo, runHooks } from '@shoal/repo';
import { ancestors } from '@shoal/revlog';
import { selectRevisions } from '@shoal/select';
import { findIncomplete } from '../changegroup/narrow.ts';
import { writeBundle } from '../changegroup/write.ts';
import {
  chosenRevisions,
  destinationsOf,
  findOutgoing,
  type OutgoingOptions,
  reportNoChanges,
} from '../push/outgoing.ts';
import { parseBundleType } from './type.ts';

export interface BundleCommandOptions extends OutgoingOptions {
  readonly file: string;
  /** Revsets for what the receiver has. Without any, the destinations are asked. */
  readonly base?: readonly string[] | undefined;
  /** Takes it that the receiver has the parents of the chosen changesets, whatever `base` says. */
  readonly exact?: boolean;
  readonly destinations?: readonly string[] | undefined;
  /** As `hg help bundlespec` describes. */
  readonly type?: string | undefined;
}

/** Writes the changesets that another repository lacks to a file. Returns whether there were any. */
export async function bundle(repo: Repo, options: BundleCommandOptions, context: Context): Promise<boolean> {
  const format = parseBundleType(options.type);
  const { revs, secret } = await findLacking(repo, options, context);
  const [first] = revs;
  if (first === undefined) {
    reportNoChanges(secret, context);
    return false;
  }
  await runHooks(repo, 'preoutgoing', { source: 'bundle' }, context);
  context.emit({ kind: 'status', text: `${revs.length} changesets found` });
  const gap = findIncomplete(repo, revs);
  if (gap) context.emit({ kind: 'warning', text: `warning: the bundle suits only a clone as narrow as this: ${gap}` });
  await writeBundle(repo, options.file, revs, { ...format, uploadsObjects: true }, context);
  await runHooks(repo, 'outgoing', { node: repo.store.changelog.node(first), source: 'bundle' }, context);
  return true;
}

async function findLacking(
  repo: Repo,
  options: BundleCommandOptions,
  context: Context,
): Promise<{ revs: Rev[]; secret: number }> {
  const { changelog } = repo.store;
  const chosen = await chosenRevisions(repo, options, undefined, context);
  if (chosen?.length === 0) throw new ShoalError('input', 'no commits to bundle');
  if (options.exact || options.base?.length) {
    const own = new Set(chosen);
    const base = options.exact
      ? [...own].flatMap((rev) => changelog.parents(rev)).filter((rev) => !own.has(rev))
      : await selectRevisions(repo, options.base ?? [], context);
    return { revs: [...ancestors(changelog, chosen ?? visibleView(repo).heads(), base)].reverse(), secret: 0 };
  }
  const [revs, secrets] = [new Set<Rev>(), [0]];
  for (const { url } of destinationsOf(repo.config, options.destinations ?? [])) {
    const peer = await repo.resources.peer(url, repo.config, context);
    const wanted = await chosenRevisions(repo, options, { url, pushrev: undefined }, context);
    const { missing, secret } = await findOutgoing(repo, peer, wanted, options.force ?? false, context);
    for (const rev of missing) revs.add(rev);
    secrets.push(secret);
  }
  return { revs: [...revs].sort((a, b) => a - b), secret: Math.max(...secrets) };
}
