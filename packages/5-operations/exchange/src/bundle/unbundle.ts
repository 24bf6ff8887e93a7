import { resolve } from 'node:path';
import type { Context } from '@shoal/core';
import { transact } from '@shoal/history';
import { type Repo, runOperation } from '@shoal/repo';
import { ChangegroupReceiver, suggestNextStep } from '../changegroup/receiver.ts';
import { updateAfterPull } from '../pull/pull.ts';
import { applyBundle } from './apply.ts';

export interface UnbundleOptions {
  readonly files: readonly string[];
  /** What `files` are relative to. */
  readonly cwd: string;
  /** Update afterwards, if anything came. */
  readonly update?: boolean | undefined;
}

/** Adds the changesets of bundle files, each file in a transaction of its own. Returns whether the update left conflicts. */
export async function unbundle(
  repo: Repo,
  { files, cwd, update }: UnbundleOptions,
  context: Context,
): Promise<boolean> {
  let [changesets, addedHeads] = [0, 0];
  await runOperation(repo, { locks: 'both' }, context, async () => {
    for (const name of files) {
      const receiver = new ChangegroupReceiver(repo, { source: 'unbundle', url: `bundle:${name}` }, context);
      const received = await transact(repo, 'unbundle', context, (transaction, variables) =>
        receiver.applyWithHooks(variables, () => applyBundle(repo, transaction, resolve(cwd, name), { name }, context)),
      );
      const arrived = receiver.reportCommitted(received);
      changesets += arrived.changesets;
      addedHeads += arrived.addedHeads;
    }
  });
  if (changesets === 0) return false;
  repo.resources.noteChange(repo, 'pull');
  if (update) return updateAfterPull(repo, undefined, undefined, context);
  suggestNextStep(repo, addedHeads, context);
  return false;
}
