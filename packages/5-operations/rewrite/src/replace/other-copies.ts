import { ignoringError, ignoringIoErrors, NULL_REV, type Rev, ShoalError, shortNode } from '@shoal/core';
import { otherWorkingCopies, type Repo } from '@shoal/repo';
import { DirstateFile } from '@shoal/worktree';

/** The changesets that the store's other working copies have checked out, each with the root of one that has. */
export function checkedOutElsewhere(repo: Repo): Map<Rev, string> {
  const found = new Map<Rev, string>();
  for (const layout of otherWorkingCopies(repo.layout)) {
    using dirstate = new DirstateFile(layout);
    for (const node of ignoringIoErrors(() => ignoringError('corrupt', () => dirstate.parents())) ?? [])
      found.set(repo.store.changelog.find(node) ?? NULL_REV, layout.root);
  }
  found.delete(NULL_REV);
  return found;
}

export function refuseToStrand(repo: Repo, revs: readonly Rev[], verb: string): void {
  for (const [rev, root] of checkedOutElsewhere(repo)) {
    if (!revs.includes(rev)) continue;
    const name = shortNode(repo.store.changelog.node(rev));
    throw new ShoalError('state', `cannot ${verb} ${name}, which the working copy at ${root} has checked out`, {
      hint: 'update that working copy to another changeset first',
    });
  }
}
