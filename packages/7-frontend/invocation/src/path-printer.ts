import { pathToText, type RepoPath } from '@shoal/core';
import { relativePath } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import type { Invocation } from './invocation.ts';

/** How to print paths: as `ui.relative-paths` says, or else relative to `byDefault`. */
export function pathPrinter(
  { cwd }: Invocation,
  { root, config }: Repo,
  byDefault: 'cwd' | 'root' = 'cwd',
): (path: RepoPath) => string {
  const setting = config.get('ui.relative-paths');
  const isRelative = setting === 'legacy' ? byDefault === 'cwd' : setting;
  return isRelative ? (path) => relativePath(root, cwd, path) : pathToText;
}
