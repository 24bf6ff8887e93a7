import { type Context, isNode, isShoalError, NULL_REV, type Rev, ShoalError } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { refuseImpossibleFiles } from './checks.ts';
import { type PathOptions, type PlacedPatch, placePatch } from './paths.ts';
import { type Patch, readPatches } from './read-patches.ts';
import { type FilesByPath, PatchedTree } from './tree.ts';

export interface PatchFile {
  /** The file's name, or `undefined` for the standard input. */
  readonly name: string | undefined;
  readonly bytes: Buffer;
}

export interface ImportOptions extends PathOptions {
  /** What gets the patches: new changesets, the working copy, or both. */
  readonly into: 'both' | 'history' | 'working-copy';
  /** Apply to a working copy that has changes. This is only for an import that commits nothing. */
  readonly force: boolean;
  /** Use the parents and branch that each patch names, and require the result to have the patch's node. */
  readonly exact: boolean;
  /** Keep what applies of a patch, and write the rest to `.rej` files. */
  readonly partial?: boolean;
  /** How alike, from 0 to 1, a removed and an added file must be to count as a rename. 0 turns the search off. */
  readonly similarity?: number;
  readonly importBranch: boolean;
  readonly secret: boolean;
  readonly edit: boolean;
  readonly message: string | undefined;
  readonly user: string | undefined;
  readonly date: string | undefined;
}

export interface PatchStep extends Patch {
  readonly files: readonly PlacedPatch[];
  /** The message to print before the first patch of each file. */
  readonly announcement: string | undefined;
}

export type Parents = readonly [Rev, Rev];

export function readSteps({ name, bytes }: PatchFile, options: PathOptions, context: Context): PatchStep[] {
  const announcement = `applying ${name ?? 'patch from stdin'}`;
  try {
    const patches = readPatches(bytes);
    if (patches.length === 0) throw new ShoalError('input', `${name ?? 'stdin'}: no diffs found`);
    return patches.map((patch, index) => ({
      ...patch,
      files: patch.files.map((file) => placePatch(file, options)),
      announcement: index === 0 ? announcement : undefined,
    }));
  } catch (error) {
    // This tells which file is at fault. What may yet go to hg must print nothing.
    if (isShoalError(error) && !error.hgFeature) context.emit({ kind: 'status', text: announcement });
    throw error;
  }
}

export function patchedTree(
  repo: Repo,
  parent: Rev,
  base: FilesByPath,
  steps: readonly PatchStep[],
  { partial = false, similarity = 0 }: ImportOptions,
  context: Context,
): PatchedTree {
  const tree = new PatchedTree(
    base,
    { fuzz: repo.config.get('patch.fuzz'), eol: repo.config.get('patch.eol'), savesRejects: partial },
    context,
  );
  for (const { announcement, files } of steps) {
    if (announcement) context.emit({ kind: 'status', text: announcement });
    if (tree.apply(files)) continue;
    if (!partial) throw new ShoalError('state', 'patch failed to apply', { hint: 'nothing was changed' });
    break;
  }
  if (similarity > 0) tree.recordRenames(similarity);
  refuseImpossibleFiles(repo.manifest(parent), tree.written, tree.removed);
  return tree;
}

/**
 * The parents of a patch's changeset. Without `exact`, a merge is imported as a merge only if its first parent is the
 * current one and its second is known.
 */
export function parentsFor(
  repo: Repo,
  { node, parents }: PatchStep,
  current: Parents,
  { exact }: ImportOptions,
  context: Context,
): Parents {
  const [first, second] = parents.map((parent) => findParent(repo, parent));
  if (exact) {
    if (node === undefined || parents.length === 0) throw new ShoalError('input', 'not a Mercurial patch');
    const unknown = parents.find((parent) => findParent(repo, parent) === undefined);
    if (unknown !== undefined) throw new ShoalError('not-found', `unknown revision '${unknown}'`);
    return [first ?? NULL_REV, second ?? NULL_REV];
  }
  if (parents.length < 2) return current;
  if (first === current[0] && second !== undefined) return [first, second];
  context.emit({
    kind: 'warning',
    text: 'warning: import the patch as a normal revision\n(use --exact to import the patch as a merge)',
  });
  return current;
}

export function findParent(repo: Repo, hex: string | undefined): Rev | undefined {
  return hex !== undefined && isNode(hex) ? repo.store.changelog.find(hex) : undefined;
}
