import { resolve } from 'node:path';
import type { Context } from '@shoal/core';
import { transact } from '@shoal/history';
import { type Repo, runOperation } from '@shoal/repo';
import { applyBundle } from '../changegroup/apply-bundle.ts';
import { type AddedChangesets, ChangegroupReceiver } from '../changegroup/receiver.ts';

export interface UnbundleOptions {
  readonly files: readonly string[];
  /** What `files` are relative to. */
  readonly cwd: string;
}

/** Adds the changesets of bundle files, each file in a transaction of its own. It does not touch the working copy. */
export async function unbundle(
  repo: Repo,
  { files, cwd }: UnbundleOptions,
  context: Context,
): Promise<AddedChangesets> {
  let [changesets, addedHeads] = [0, 0];
  await runOperation(repo, { locks: 'both' }, context, async () => {
    for (const name of files) {
      const receiver = new ChangegroupReceiver(repo, { source: 'unbundle', url: `bundle:${name}` }, context);
      const received = await transact(repo, 'unbundle', context, (transaction, variables) =>
        receiver.applyWithHooks(variables, () =>
          applyBundle(repo, transaction, resolve(cwd, name), { name, checksFiles: true }, context),
        ),
      );
      const added = receiver.reportCommitted(received);
      changesets += added.changesets;
      addedHeads += added.addedHeads;
    }
  });
  if (changesets > 0) repo.resources.noteChange(repo, 'pull');
  return { changesets, addedHeads };
}
