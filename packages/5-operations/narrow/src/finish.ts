/** The steps that follow a change of the store's narrowspec. Each can be repeated. */
import fs from 'node:fs';
import { join } from 'node:path';
import {
  type Context,
  describeError,
  ifExists,
  isShoalError,
  isSystemError,
  type RepoLayout,
  ShoalError,
} from '@shoal/core';
import { refuseUnrecovered } from '@shoal/history';
import { clearIntent, hasStaleNarrowSpec, type Repo, readIntent, refuseInterrupted, runOperation } from '@shoal/repo';
import { removePartlyWritten } from '@shoal/rewrite';
import { pruneStore } from './narrowing/prune.ts';
import { checkOutAddedFiles } from './working-copy/added.ts';
import { removeDroppedFiles } from './working-copy/dropped.ts';

/** The caller holds both locks, and has declared the intent. */
export async function finishChange(repo: Repo, prunes: boolean, context: Context): Promise<void> {
  try {
    forgetHgTags(repo.layout);
    if (prunes) {
      pruneStore(repo, context);
      context.emit({ kind: 'status', text: 'deleting unwanted files from working copy' });
    }
    await followStore(repo, context);
  } catch (error) {
    if (!(isShoalError(error) || isSystemError(error)) || isShoalError(error, 'interrupted')) throw error;
    throw new ShoalError(isShoalError(error) ? error.code : 'io', describeError(error), {
      hint: "the narrowspec has changed; fix the problem, then run 'shoal recover' to update the working copy",
      cause: error,
    });
  }
}

/** For a working copy whose store was widened or narrowed through another one. */
export function updateWorkingCopy(repo: Repo, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'both' }, context, async () => {
    refuseUnrecovered(repo);
    if (readIntent(repo.layout)?.kind === 'narrowspec change') await finishInterruptedChange(repo, context);
    refuseInterrupted(repo);
    if (hasStaleNarrowSpec(repo)) await followStore(repo, context);
  });
}

/** Call this after any abandoned transaction has been rolled back, which decides whether the change took effect. */
export async function finishInterruptedChange(repo: Repo, context: Context): Promise<void> {
  if (!repo.isNarrow) return;
  await runOperation(repo, { locks: 'both' }, context, async () => {
    const intent = readIntent(repo.layout);
    if (intent?.kind !== 'narrowspec change') return;
    context.emit({ kind: 'status', text: `tidying up after the interrupted ${intent.kind}` });
    await removePartlyWritten(repo, intent.paths, context);
    await finishChange(repo, intent.prunes === true && hasStaleNarrowSpec(repo), context);
  });
}

/** hg trusts these caches while the heads stay the same, but `.hgtags` may have come or gone. */
function forgetHgTags({ hgCache }: RepoLayout): void {
  for (const name of ifExists(() => fs.readdirSync(hgCache)) ?? [])
    if (/^(?:tags\d|hgtagsfnodes)/.test(name)) fs.rmSync(join(hgCache, name), { force: true });
}

async function followStore(repo: Repo, context: Context): Promise<void> {
  removeDroppedFiles(repo, context);
  await checkOutAddedFiles(repo, context);
  clearIntent(repo.layout);
}
