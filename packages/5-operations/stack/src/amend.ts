import { changedPaths } from '@shoal/checkout';
import { type Context, ShoalError } from '@shoal/core';
import { type Repo, runOperation } from '@shoal/repo';
import { type CommitOptions, commit, unlinkingOnFailure } from '@shoal/rewrite';
import { changesetsAbove, rebaseAbove, restackInMemory } from './descendants.ts';

export interface StackAmendOptions extends Omit<CommitOptions, 'amend' | 'restack'> {
  /** What happens to the changesets above: a rebase that fails on a conflict, one that stops there, or nothing. */
  readonly above: 'rebase' | 'merge' | 'leave';
  readonly tool?: string | undefined;
}

const HINT = "nothing was changed; use 'shoal amend --merge' to resolve the conflict";

/** Amends the working copy's parent, and rebases what is above it. */
export function amendStack(
  repo: Repo,
  options: StackAmendOptions,
  context: Context,
): Promise<'done' | 'nothing-to-do' | 'conflicts'> {
  return runOperation(repo, { locks: 'both' }, context, async () => {
    const { changelog } = repo.store;
    const [[old], first] = [repo.dirstate.parents(), changelog.length];
    const revs = options.above === 'leave' ? [] : changesetsAbove(repo, [repo.workingParents()[0]]);
    const merges = options.above === 'merge' && revs.length > 0;
    const restack: CommitOptions['restack'] = async (transaction, _, destination) =>
      merges
        ? undefined
        : unlinkingOnFailure(
            repo,
            () => restackInMemory(repo, transaction, { revs, destination, hint: HINT }, context),
            first,
          );
    const node = await commit(
      repo,
      { ...options, amend: true, restack: revs.length > 0 ? restack : undefined },
      context,
    );
    if (node === undefined) return 'nothing-to-do';
    if (!merges) return 'done';
    if ((await changedPaths(repo, context, { scan: true })).length > 0)
      throw new ShoalError('state', 'amended, but uncommitted changes keep what is above from being rebased', {
        hint: "commit or shelve them, then run 'shoal restack'",
      });
    return rebaseAbove(repo, changelog.rev(old), changelog.rev(node), options.tool, context);
  });
}
