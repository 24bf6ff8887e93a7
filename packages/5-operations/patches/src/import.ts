import { refuseChanges, refuseOpenMerge } from '@shoal/checkout';
import { type Context, pathFromLatin1, pathToText, ShoalError } from '@shoal/core';
import { setWorkingBranch, transact } from '@shoal/history';
import { deferHooks, type Repo, refuseOutsideNarrow, runOperation } from '@shoal/repo';
import { DEFAULT_BRANCH } from '@shoal/revlog';
import { parentVariables, saveMessage } from '@shoal/rewrite';
import { sparseScope } from '@shoal/status';
import { readCommittedFiles, readTrackedFiles } from './base.ts';
import { refuseUntracked } from './checks.ts';
import { commitAll } from './commit.ts';
import { patchedPaths } from './paths.ts';
import { type ImportOptions, type PatchFile, type PatchStep, parentsFor, patchedTree, readSteps } from './steps.ts';
import type { PatchedTree } from './tree.ts';
import { applyImportCheckout, prepareImportCheckout, writeUncommitted } from './working.ts';

/**
 * Applies all the patches, or none. They are tried in memory, and the working copy changes last. Returns false if
 * `partial` has let some hunks fail.
 */
export function importPatches(
  repo: Repo,
  files: readonly PatchFile[],
  options: ImportOptions,
  context: Context,
): Promise<boolean> {
  const steps = files.flatMap((file) => readSteps(file, options, context));
  const touchesWorkingCopy = options.into !== 'history';
  return runOperation(
    repo,
    { locks: 'both', whenUnfinished: touchesWorkingCopy ? 'refuse' : undefined },
    context,
    async () => {
      refuseOutsideNarrow(repo, patchedPaths(steps.flatMap((step) => step.files)), 'patch');
      if (touchesWorkingCopy) await refuseLocalChanges(repo, options, context);
      if (options.into === 'working-copy') return patchWorkingCopy(repo, steps, options, context);
      const { added, partial, move } = await transact(repo, 'import', context, async (transaction) => {
        const made = await commitAll(repo, transaction, steps, options, context);
        const last = options.into === 'both' ? made.added.at(-1) : undefined;
        return { ...made, move: last === undefined ? undefined : await prepareImportCheckout(repo, last, context) };
      });
      if (move) await applyImportCheckout(repo, move, context);
      const { changelog } = repo.store;
      for (const rev of added) {
        deferHooks(
          repo,
          'commit',
          { node: changelog.node(rev), ...parentVariables(repo, changelog.parents(rev)) },
          context,
        );
      }
      repo.resources.noteChange(repo, 'commit');
      return !partial || saveRejects(repo, partial, context);
    },
  );
}

async function refuseLocalChanges(repo: Repo, { force, exact }: ImportOptions, context: Context): Promise<void> {
  if (force && !exact) return;
  refuseOpenMerge(repo);
  await refuseChanges(repo, undefined, context);
}

async function patchWorkingCopy(
  repo: Repo,
  steps: readonly PatchStep[],
  options: ImportOptions,
  context: Context,
): Promise<boolean> {
  const [first] = steps;
  if (!first) return true;
  const current = repo.workingParents();
  const [parent, other] = parentsFor(repo, first, current, options, context);
  const paths = patchedPaths(steps.flatMap(({ files }) => files));
  const scope = await sparseScope(repo, context, [parent]);
  const outside = paths.find((path) => !scope.matches(path));
  if (outside !== undefined) {
    throw new ShoalError('state', `cannot patch '${pathToText(outside)}' - it is outside the sparse checkout`, {
      hint: "include it with 'shoal sparse --include', or import without --no-commit",
    });
  }
  const base =
    parent === current[0] ? readTrackedFiles(repo, paths) : await readCommittedFiles(repo, parent, paths, context);
  const tree = patchedTree(repo, parent, base, steps, options, context);
  refuseUntracked(repo, tree.written, tree.removed);
  if (parent !== current[0])
    await applyImportCheckout(repo, await prepareImportCheckout(repo, parent, context, paths), context);
  writeUncommitted(repo, tree, other);
  if (options.exact || options.importBranch) setWorkingBranch(repo, steps.at(-1)?.branch ?? DEFAULT_BRANCH);
  saveMessage(
    repo,
    steps
      .map(({ message }) => options.message ?? message)
      .filter(Boolean)
      .join('\n* * *\n'),
  );
  if (options.exact) context.emit({ kind: 'warning', text: "warning: can't check exact import with --no-commit" });
  context.emit({ kind: 'note', text: 'applied to working directory' });
  return !tree.isPartial || saveRejects(repo, tree, context);
}

function saveRejects({ workingCopy }: Repo, { rejects }: PatchedTree, context: Context): false {
  workingCopy.prepareFolders([...rejects.keys()]);
  for (const [path, text] of rejects)
    workingCopy.write({ path: pathFromLatin1(`${path}.rej`), flag: '', replace: true }, Buffer.from(text, 'latin1'));
  context.emit({
    kind: 'warning',
    text: 'patch applied partially\n(fix the .rej files and run `shoal commit --amend`)',
  });
  return false;
}
