import fs from 'node:fs';
import { resolve } from 'node:path';
import type { Config } from '@shoal/config';
import { type Context, onlyInHg, type Rev } from '@shoal/core';
import { transact } from '@shoal/history';
import { type Repo, runOperation } from '@shoal/repo';
import { applyBundle } from '../changegroup/apply-bundle.ts';
import { type AddedChangesets, ChangegroupReceiver } from '../changegroup/receiver.ts';
import type { RemoteSelection } from './wanted-heads.ts';

/** The file that `location` names, if it is one and not a repository. */
export function bundleFileAt(
  location: string,
  { cwd }: Config,
  { revs = [], branches = [] }: RemoteSelection,
): string | undefined {
  const file = resolve(cwd, location.replace(/^(?:bundle|file):(?:\/\/)?/, ''));
  if (!fs.existsSync(file) || !fs.statSync(file).isFile()) return undefined;
  if (revs.length + branches.length > 0) throw onlyInHg('way to take a part of a bundle');
  return file;
}

export function pullFromBundle(repo: Repo, file: string, name: string, context: Context): Promise<AddedChangesets> {
  const status = (text: string) => context.emit({ kind: 'status', text });
  return runOperation(repo, { locks: 'store' }, context, async () => {
    const url = name.startsWith('bundle:') ? name : `bundle:${name}`;
    const receiver = new ChangegroupReceiver(repo, { source: 'pull', url }, context);
    status(receiver.first === 0 ? 'requesting all changes' : 'searching for changes');
    if ((await withBundle(repo, file, name, context, async (revs) => revs.length)) === 0) {
      status('no changes found');
      return { changesets: 0, addedHeads: 0 };
    }
    const received = await transact(repo, `pull\n${url}`, context, (transaction, variables) =>
      receiver.applyWithHooks(variables, () =>
        applyBundle(repo, transaction, file, { name, checksFiles: true }, context),
      ),
    );
    return receiver.reportCommitted(received);
  });
}

/** The bundle's new changesets exist only while `use` runs. The caller holds the store's lock. */
export async function withBundle<Result>(
  repo: Repo,
  file: string,
  name: string,
  context: Context,
  use: (revs: Rev[]) => Promise<Result>,
): Promise<Result> {
  using transaction = repo.store.transaction();
  const first = repo.store.changelog.length;
  const quiet: Context = { ...context, emit: (event) => event.kind !== 'status' && context.emit(event) };
  const { revs } = await applyBundle(repo, transaction, file, { name }, quiet);
  return await use(revs.filter((rev) => rev >= first));
}
