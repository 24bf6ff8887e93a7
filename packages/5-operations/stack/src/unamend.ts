import fs from 'node:fs';
import { refuseOutsideCheckout } from '@shoal/checkout';
import { type Context, isNode, type Rev, ShoalError, silentContext } from '@shoal/core';
import { applyBundle } from '@shoal/exchange';
import { Phases, readMarkers } from '@shoal/history';
import { type Repo, runOperation } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import { addChangeset, backupFile, committedFiles, runRewrite } from '@shoal/rewrite';
import { parentToRewrite } from './uncommit.ts';

/** Takes back the last amend of the working copy's parent, and leaves what it added as uncommitted changes. */
export function unamend(repo: Repo, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'both', whenUnfinished: 'refuse' }, context, async () => {
    const { changelog } = repo.store;
    const rev = parentToRewrite(repo, 'unamend');
    if (!['amend_source', 'unamend_source'].some((key) => changelog.read(rev).extra.has(key)))
      throw new ShoalError('input', "working copy parent was not created by 'shoal amend' or 'shoal unamend'");
    await runRewrite(repo, 'unamend', context, async (transaction) => {
      const earlier =
        (await copyPredecessor(repo, transaction, rev, context)) ?? (await restoreFromBackup(repo, transaction, rev));
      refuseOutsideCheckout(
        repo,
        Array.from(repo.manifest(earlier).diff(repo.manifest(rev)), ({ path }) => path),
        'unamend',
      );
      return { replacements: new Map([[changelog.node(rev), [changelog.node(earlier)]]]), keepsFiles: true };
    });
  });
}

/** An obsolete changeset cannot come back, so it is made again with a new hash. */
async function copyPredecessor(
  repo: Repo,
  transaction: Transaction,
  rev: Rev,
  context: Context,
): Promise<Rev | undefined> {
  const { changelog } = repo.store;
  const markers = readMarkers(repo).to(changelog.node(rev));
  if (markers.length > 1) throw notOnePredecessor(markers.length);
  const old = markers[0] && changelog.find(markers[0].predecessor);
  if (old === undefined) return undefined;
  const { user, date, description, extra, branch } = changelog.read(old);
  const draft = {
    ...(await committedFiles(repo, old, new Set(), context)),
    parents: changelog.parents(old),
    user,
    date,
    description,
    extra: new Map([...extra, ['branch', branch], ['unamend_source', changelog.node(rev)]]),
    phase: new Phases(repo).of(rev),
  };
  return addChangeset(repo, transaction, draft, context);
}

/** Without markers, the amend has left the old changeset in a backup bundle. One that holds a whole stack has another name. */
async function restoreFromBackup(repo: Repo, transaction: Transaction, rev: Rev): Promise<Rev> {
  const { changelog } = repo.store;
  const source = changelog.read(rev).extra.get('amend_source') ?? '';
  if (!isNode(source) || !fs.existsSync(backupFile(repo, source, [source], 'amend'))) throw notOnePredecessor(0);
  await applyBundle(repo, transaction, backupFile(repo, source, [source], 'amend'), {}, silentContext());
  return changelog.rev(source);
}

function notOnePredecessor(count: number): ShoalError {
  return new ShoalError('input', `changeset must have one predecessor, found ${count} predecessors`);
}
