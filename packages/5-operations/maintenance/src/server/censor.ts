import { type Context, encodeTombstone, NULL_REV, type RepoPath, type Rev, ShoalError, shortNode } from '@shoal/core';
import { transact, visibleView } from '@shoal/history';
import { pointerOf, type Repo, runOperation } from '@shoal/repo';
import { selectRevision } from '@shoal/select';
import { purgeServerCaches } from './caches.ts';

export interface CensorOptions {
  readonly path: RepoPath;
  /** Names a changeset that has the revision. */
  readonly revset: string;
  readonly tombstone: string;
  /** Refuses a revision that a head has, which nobody could then check out. */
  readonly sparesHeads?: boolean;
}

/** Replaces the text of one file revision for good. Its node stays, and so do all hashes. */
export async function censor(repo: Repo, options: CensorOptions, context: Context): Promise<void> {
  const { path, revset, tombstone, sparesHeads = true } = options;
  if (repo.isShallow)
    throw new ShoalError('state', 'cannot censor in a shallow clone', {
      hint: 'run this in the repository on the server',
    });
  if (tombstone.includes('\n') || tombstone.includes('\x01'))
    throw new ShoalError('input', 'the tombstone must be one line of text');
  await runOperation(repo, { locks: 'both' }, context, async () => {
    const { store } = repo;
    const rev = await selectRevision(repo, revset, context);
    if (store.filelog(path).length === 0) throw new ShoalError('input', 'cannot censor file with no history');
    const node = repo.manifest(rev).get(path)?.node;
    if (!node) throw new ShoalError('input', `file does not exist at revision ${rev}`);
    const hasIt = (other: Rev) => other !== NULL_REV && repo.manifest(other).get(path)?.node === node;
    const heads = visibleView(repo)
      .heads()
      .filter(hasIt)
      .reverse()
      .map((head) => shortNode(store.changelog.node(head)));
    if (sparesHeads && heads.length > 0)
      throw new ShoalError('state', `cannot censor file in heads (${heads.join(', ')})`, {
        hint: 'clean/delete and commit first',
      });
    if (repo.workingParents().some(hasIt))
      throw new ShoalError('state', 'cannot censor working directory', { hint: 'clean/delete/update first' });

    const stored = repo.files.readStored({ path, node });
    await transact(repo, 'censor', context, (transaction) => {
      const filelog = store.filelog(path);
      filelog.censor(transaction, filelog.rev(node), encodeTombstone(tombstone));
    });
    purgeServerCaches(repo, { path, node });
    const pointer = stored && pointerOf(stored);
    const text = `warning: only the pointer was censored; delete the LFS object ${pointer?.oid} from every store that has it`;
    if (pointer) context.emit({ kind: 'warning', text });
  });
}
