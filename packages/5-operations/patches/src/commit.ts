import { type Context, NULL_REV, type Rev, ShoalError, shortNode } from '@shoal/core';
import { ensureFiles } from '@shoal/files';
import { advanceActiveBookmark, commitDate, defaultUser, SECRET, workingBranch } from '@shoal/history';
import { type Repo, runHooks } from '@shoal/repo';
import { DEFAULT_BRANCH, type Transaction } from '@shoal/revlog';
import { addChangeset, editMessage, parentVariables, saveMessage } from '@shoal/rewrite';
import { entriesOf, readCommittedFiles } from './base.ts';
import { patchedPaths } from './paths.ts';
import { findParent, type ImportOptions, type Parents, type PatchStep, parentsFor, patchedTree } from './steps.ts';
import type { FilesByPath, PatchedTree } from './tree.ts';

/** Commits each step on top of the one before. It stops after one that applies only in part, and gives its tree too. */
export async function commitAll(
  repo: Repo,
  transaction: Transaction,
  steps: readonly PatchStep[],
  options: ImportOptions,
  context: Context,
): Promise<{ added: Rev[]; partial?: PatchedTree }> {
  const [start] = repo.workingParents();
  // One fetch is enough: a file that a later patch changes is either the same as in its oldest known parent, or was
  // written by an earlier patch.
  const needed = steps.flatMap(({ files, parents }) => {
    const parent = options.exact ? findParent(repo, parents[0]) : start;
    return parent === undefined ? [] : entriesOf(repo, parent, patchedPaths(files));
  });
  await ensureFiles(repo, needed, context);

  const added: Rev[] = [];
  for (const step of steps) {
    const parents = parentsFor(repo, step, [added.at(-1) ?? start, NULL_REV], options, context);
    const base = await readCommittedFiles(repo, parents[0], patchedPaths(step.files), context);
    const tree = patchedTree(repo, parents[0], base, [step], options, context);
    const rev = await commitStep(repo, transaction, { step, base, tree }, parents, options, context);
    if (options.exact && (rev === undefined || repo.store.changelog.node(rev) !== step.node)) {
      throw new ShoalError('input', 'patch is damaged or loses information');
    }
    if (rev === undefined) continue;
    context.emit({ kind: 'note', text: `created ${shortNode(repo.store.changelog.node(rev))}` });
    added.push(rev);
    if (tree.isPartial) return { added, partial: tree };
  }
  return { added };
}

/** Returns `undefined` if the patch changes nothing. */
async function commitStep(
  repo: Repo,
  transaction: Transaction,
  { step, base, tree }: { readonly step: PatchStep; readonly base: FilesByPath; readonly tree: PatchedTree },
  parents: Parents,
  options: ImportOptions,
  context: Context,
): Promise<Rev | undefined> {
  const [parent, other] = parents;
  const { fromLocal } = repo.config.encoding;
  const { written, removed, isPartial } = tree;
  const parentBranch = repo.store.changelog.read(parent).branch;
  const inherited = options.into === 'history' ? parentBranch : workingBranch(repo);
  const branch = options.exact || options.importBranch ? (step.branch ?? DEFAULT_BRANCH) : inherited;
  if (!isPartial && written.length + removed.length === 0 && other === NULL_REV && branch === parentBranch)
    return undefined;

  const user = options.user ?? (step.user && fromLocal(step.user)) ?? defaultUser(repo.config, context);
  let description = options.message ?? fromLocal(step.message);
  if (!options.exact && (options.edit || description === '')) {
    const paths = written.map(({ path }) => path);
    const [added, modified] = [paths.filter((path) => !base.has(path)), paths.filter((path) => base.has(path))];
    const isMerge = other !== NULL_REV;
    const purpose = `import.normal.${isMerge ? 'merge' : 'normal'}`;
    description = await editMessage(
      repo,
      { text: description, user, isMerge, purpose, added, modified, removed },
      context,
    );
    saveMessage(repo, description);
  }
  const draft = {
    parents,
    files: written,
    removed,
    user,
    date: commitDate(repo.config, options.date ?? step.date),
    description,
    extra: new Map([['branch', branch]]),
    phase: options.secret ? SECRET : undefined,
  };
  await runHooks(repo, 'precommit', parentVariables(repo, parents), context);
  const rev = await addChangeset(repo, transaction, draft, context);
  if (options.into === 'both') advanceActiveBookmark(repo, transaction, rev);
  return rev;
}
