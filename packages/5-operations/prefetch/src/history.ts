import { type Context, type FileKey, fileContents, fileKeyId, type Scope } from '@shoal/core';
import { isBinary } from '@shoal/delta';
import { fileHistories } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { type PrefetchStep, stepWithin } from './step.ts';

/**
 * Every ancestor of `files`, through copies too, which is what annotate and `log -p` read. A file's ancestors are known
 * only once it is cached. Binary and LFS files are left out, since their history is large and has no lines to show.
 */
export async function historyStep(
  repo: Repo,
  files: readonly FileKey[],
  scope: Scope,
  context: Context,
): Promise<PrefetchStep> {
  const distinct = [...new Map(files.map((file) => [fileKeyId(file), file])).values()];
  const { keys, leftOut = [] } = stepWithin(scope, 'history', distinct);
  if (repo.files.missing(keys).length > 0) return { purpose: 'history', keys, leftOut, isPartial: true };

  const found = new Map<string, FileKey>();
  const histories: FileKey[][] = [];
  // The newest come last in `files`. Their histories hold the older ones, which then need no walk.
  for (const file of keys.toReversed()) {
    if (found.has(fileKeyId(file)) || !isText(repo, file)) continue;
    const history = (await fileHistories(repo, [file], true, context)).flat().reverse();
    histories.push(history.filter((ancestor) => !found.has(fileKeyId(ancestor))));
    for (const ancestor of history) found.set(fileKeyId(ancestor), ancestor);
  }
  // If the budget runs out, it is better to have many short histories than a part of a long one.
  const step = stepWithin(scope, 'history', histories.sort((a, b) => a.length - b.length).flat());
  return { ...step, leftOut: [...leftOut, ...(step.leftOut ?? [])] };
}

function isText({ files }: Repo, file: FileKey): boolean {
  const raw = files.openLarge(file) ? undefined : files.readStored(file)?.raw;
  return raw?.flags === 0 && !isBinary(fileContents(raw.bytes));
}
