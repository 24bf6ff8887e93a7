import { type Context, ShoalError } from '@shoal/core';
import { openHeads, setWorkingBranch, trimBlanks, visibleView } from '@shoal/history';
import { type Repo, runOperation } from '@shoal/repo';
import { DEFAULT_BRANCH } from '@shoal/revlog';
import { workingParentList } from '@shoal/status';
import { refuseInvalidName } from './check.ts';

/**
 * Puts the next commit on the branch `written`. Without `force`, that must be a new branch or the branch of a parent.
 */
export async function startBranch(repo: Repo, written: string, force: boolean, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'working-copy' }, context, async () => {
    const name = trimBlanks(written);
    refuseInvalidName(name);
    const branches = visibleView(repo).branchHeads();
    const parents = workingParentList(repo);
    if (!force && branches.has(name) && !parents.some((rev) => repo.store.changelog.read(rev).branch === name)) {
      throw new ShoalError('input', 'a branch of the same name already exists', {
        hint: "use 'shoal update' to switch to it",
      });
    }
    setWorkingBranch(repo, name);
    context.emit({ kind: 'status', text: `marked working directory as branch ${name}` });
    if ([...branches].some(([other, heads]) => other !== DEFAULT_BRANCH && openHeads(repo, heads).length > 0)) return;
    context.emit({ kind: 'status', text: '(branches are permanent and global, did you want a bookmark?)' });
  });
}

/** Puts the next commit back on its parent's branch. */
export async function resetBranch(repo: Repo, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'working-copy' }, context, async () => {
    const { branch } = repo.store.changelog.read(repo.workingParents()[0]);
    setWorkingBranch(repo, branch);
    context.emit({ kind: 'status', text: `reset working directory to branch ${branch}` });
  });
}
