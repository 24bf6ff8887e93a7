import { type Context, describeError, isShare, isShoalError, isSystemError, NULL_REV, type Rev } from '@shoal/core';
import { Repo, unfinishedOperation, workingCopiesOf } from '@shoal/repo';
import { workingStatus } from '@shoal/status';

export interface WorkingCopyListing {
  readonly root: string;
  readonly isSource: boolean;
  /** `undefined` if it cannot be read. */
  readonly parent: Rev | undefined;
  /** `clean`, `modified`, `merging`, an unfinished command such as `rebase in progress`, or why it cannot be read. */
  readonly state: string;
}

/** The source of the store that `repo` uses, and then its shares. */
export async function listWorkingCopies(repo: Repo, context: Context): Promise<WorkingCopyListing[]> {
  const listings: WorkingCopyListing[] = [];
  for (const layout of workingCopiesOf(repo.layout))
    listings.push({ root: layout.root, isSource: !isShare(layout), ...(await inspect(repo, layout.root, context)) });
  return listings;
}

async function inspect(
  repo: Repo,
  root: string,
  context: Context,
): Promise<Pick<WorkingCopyListing, 'parent' | 'state'>> {
  try {
    using copy = new Repo(root, repo.config.withRepository(root), repo.resources);
    return { parent: copy.workingParents()[0], state: await stateOf(copy, context) };
  } catch (error) {
    if (isShoalError(error, 'interrupted') || !(isShoalError(error) || isSystemError(error))) throw error;
    return { parent: undefined, state: `unreadable: ${describeError(error)}` };
  }
}

async function stateOf(repo: Repo, context: Context): Promise<string> {
  const operation = unfinishedOperation(repo);
  if (operation) return `${operation.name} in progress`;
  if (repo.workingParents()[1] !== NULL_REV) return 'merging';
  const { modified, added, removed, deleted } = await workingStatus(repo, {}, context);
  return modified.length + added.length + removed.length + deleted.length > 0 ? 'modified' : 'clean';
}
