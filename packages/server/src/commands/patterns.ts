import { type RepoPath, ShoalError, textFromLatin1 } from '@shoal/core';
import { createMatcher } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import type { Arguments } from '@shoal/wire';

/** Tells which files a shallow client keeps in filelogs, from the patterns that it sent. */
export function filelogsWanted(
  { root }: Repo,
  { includepattern, excludepattern }: Arguments,
): (path: RepoPath) => boolean {
  const [include = [], exclude = []] = [includepattern, excludepattern].map((list) =>
    list ? textFromLatin1(list).split('\0') : [],
  );
  // It would be read from this machine's disk.
  const list = [...include, ...exclude].find((pattern) => /^listfile0?:/.test(pattern));
  if (list !== undefined) throw new ShoalError('input', `a server cannot use the pattern '${list}'`);
  const shallow = createMatcher({ root, cwd: root, include, exclude });
  return (path) => !shallow.matches(path);
}
