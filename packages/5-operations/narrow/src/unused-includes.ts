import type { Context } from '@shoal/core';
import { compileNarrow, type NarrowSpec } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import { type Comparison, localChangesets } from './comparison.ts';

/** Offers to remove the includes in which no local changeset changes a file. Returns those that are to go. */
export function chooseUnusedIncludes(
  repo: Repo,
  { include, exclude }: NarrowSpec,
  comparison: Comparison,
  context: Context,
): string[] {
  const status = (text: string) => context.emit({ kind: 'status', text });
  status('looking for unused includes to remove');
  const files = localChangesets(repo, comparison, 'visible').flatMap((rev) => repo.store.changelog.read(rev).files);
  const unused = include.filter((pattern) => {
    const scope = compileNarrow({ include: [pattern], exclude });
    return !files.some((path) => scope.matches(path));
  });
  if (unused.length === 0) {
    status('found no unused includes');
    return [];
  }
  for (const pattern of unused) status(pattern);
  return context.choose?.('remove these unused includes (yn)?', ['y', 'n'], 'y') === 'n' ? [] : unused;
}
