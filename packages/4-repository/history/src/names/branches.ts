import { join } from 'node:path';
import { encodeText, type Rev, writeAtomically } from '@shoal/core';
import { type Repo, readLines } from '@shoal/repo';
import { DEFAULT_BRANCH } from '@shoal/revlog';

export function openHeads(repo: Repo, heads: readonly Rev[]): Rev[] {
  return heads.filter((rev) => !repo.store.changelog.read(rev).closesBranch);
}

/** The changeset that a branch name resolves to: its newest open head, or else its newest head. */
export function branchTip(repo: Repo, heads: readonly Rev[] = []): Rev | undefined {
  return openHeads(repo, heads).at(-1) ?? heads.at(-1);
}

/** The branch that the next commit will be on. */
export function workingBranch(repo: Repo): string {
  return readLines(join(repo.layout.hg, 'branch'))[0] ?? DEFAULT_BRANCH;
}

export function setWorkingBranch(repo: Repo, branch: string): void {
  if (workingBranch(repo) !== branch) writeAtomically(join(repo.layout.hg, 'branch'), encodeText(`${branch}\n`));
}
