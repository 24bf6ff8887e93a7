/** `branch --rev`, which moves changesets to another named branch. */
import { moveWorkingCopy, refuseChanges, refuseOpenMerge } from '@shoal/checkout';
import { type Context, NULL_REV, type Rev, ShoalError } from '@shoal/core';
import { Phases, transact, trimBlanks, visibleView } from '@shoal/history';
import { type Repo, runOperation } from '@shoal/repo';
import { selectRevisions } from '@shoal/select';
import { committedFiles } from '../commit/amend.ts';
import { addChangeset } from '../commit/changeset.ts';
import { refuseToReplace } from '../replace/refuse.ts';
import { replaceChangesets } from '../replace/replace.ts';
import { refuseInvalidName } from './check.ts';

export function changeBranch(
  repo: Repo,
  revsets: readonly string[],
  written: string,
  force: boolean,
  context: Context,
): Promise<void> {
  const { changelog } = repo.store;
  const name = trimBlanks(written);
  return runOperation(repo, { locks: 'both', whenUnfinished: 'refuse' }, context, async () => {
    refuseInvalidName(name);
    refuseOpenMerge(repo);
    await refuseChanges(repo, undefined, context);
    const revs = (await selectRevisions(repo, revsets, context)).sort((a, b) => a - b);
    refuseToMove(repo, revs, name, force);
    const moved = new Map<Rev, Rev>();
    await transact(repo, 'branches', context, async (transaction) => {
      for (const rev of revs) {
        const { user, date, description, branch, extra } = changelog.read(rev);
        if (branch === name) continue;
        const [p1, p2] = changelog.parents(rev);
        const draft = {
          ...(await committedFiles(repo, rev, new Set(), context)),
          parents: [moved.get(p1) ?? p1, moved.get(p2) ?? p2] as const,
          user,
          date,
          description,
          extra: new Map(extra).set('branch', name).set('branch_change', changelog.node(rev)),
          phase: new Phases(repo).of(rev),
        };
        moved.set(rev, await addChangeset(repo, transaction, draft, context));
      }
    });
    const newParent = moved.get(repo.workingParents()[0]);
    if (newParent !== undefined) await moveWorkingCopy(repo, newParent, 'keep', context);
    context.emit({ kind: 'status', text: `changed branch on ${moved.size} changesets` });
    const replacements = new Map([...moved].map(([old, rev]) => [changelog.node(old), [changelog.node(rev)]]));
    await replaceChangesets(repo, replacements, { operation: 'branch-change' }, context);
  });
}

function refuseToMove(repo: Repo, revs: readonly Rev[], name: string, force: boolean): void {
  const { changelog } = repo.store;
  const chosen = new Set(revs);
  const [root, otherRoot] = revs.filter((rev) => !changelog.parents(rev).some((parent) => chosen.has(parent)));
  if (root === undefined) throw new ShoalError('input', 'empty revision set');
  if (otherRoot !== undefined) throw new ShoalError('input', 'cannot change branch of non-linear revisions');
  refuseToReplace(repo, revs, 'change branch of');
  const branches = visibleView(repo).branchHeads();
  const [p1, p2] = changelog.parents(root);
  const continues = (p2 === NULL_REV ? [p1] : [p1, p2]).some((rev) => changelog.read(rev).branch === name);
  if (!force && branches.has(name) && !continues)
    throw new ShoalError('input', 'a branch of the same name already exists');
  const mayEnd = new Set([...branches.values(), ...revs.map((rev) => changelog.parents(rev))].flat());
  if (!revs.every((rev) => mayEnd.has(rev))) throw new ShoalError('input', 'cannot change branch in middle of a stack');
}
