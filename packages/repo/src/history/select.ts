import { type Context, isShoalError, type Rev, ShoalError } from '@shoal/core';
import { queryRevisions } from '@shoal/query';
import { fetchFiles } from '../files/fetch.ts';
import type { Repo } from '../repo.ts';
import { Names } from './names.ts';

/** The union of `revsets`, in order. */
export function selectRevisions(repo: Repo, revsets: readonly string[], context: Context): Promise<Rev[]> {
  return withNames(repo, context, (names) => [...queryRevisions(names, revsets)]);
}

/** As in hg, a revset with several members stands for its last. */
export async function selectRevision(repo: Repo, revset: string, context: Context): Promise<Rev> {
  const rev = (await selectRevisions(repo, [revset], context)).at(-1);
  if (rev === undefined) throw new ShoalError('input', 'empty revision set');
  return rev;
}

/** In a clone that stock hg made, `.hgtags` is shallow too. It is fetched only if a query turns out to need the tags. */
async function withNames<Result>(repo: Repo, context: Context, use: (names: Names) => Result): Promise<Result> {
  const names = new Names(repo);
  try {
    const result = use(names);
    if (names.missingTagFiles.length === 0) return result;
  } catch (error) {
    if (names.missingTagFiles.length === 0) throw error;
  }
  try {
    await fetchFiles(repo, names.missingTagFiles, context);
  } catch (error) {
    if (!isShoalError(error, 'network', 'remote')) throw error;
    context.emit({ kind: 'warning', text: `warning: tags are unknown: ${error.message}` });
  }
  return use(new Names(repo));
}
