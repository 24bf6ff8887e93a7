import { type Context, comparePaths, complementOf, pathFromText, type RepoPath, type Scope } from '@shoal/core';
import { createMatcher, explainSparse, type SparseEntry, type SparseVerdict } from '@shoal/match';
import { isOutsideNarrow, type Repo, scopeOfSparseConfig } from '@shoal/repo';
import { listRevision } from '../list.ts';
import { readSparseRules, sparseRulesAt } from './rules.ts';
import { sparseConfig } from './scope.ts';

export interface ListedProfile {
  readonly path: RepoPath;
  /**
   * `included` means that another profile includes it. `missing` means that it is enabled or included, but not in the
   * revision.
   */
  readonly state: 'enabled' | 'included' | 'missing' | 'available';
}

export interface SparseReason {
  /** `partly` is for a folder with files both inside and outside the checkout. `outside` is outside a narrow clone. */
  readonly state: 'included' | 'excluded' | 'temporary' | 'partly' | 'outside';
  readonly rule: SparseEntry | undefined;
}

/** The profiles in use, and the files of the working copy's parent that `shoal.profiles` names. */
export async function listProfiles(repo: Repo, context: Context): Promise<ListedProfile[]> {
  const { root, config } = repo;
  const [parent] = repo.workingParents();
  const states = new Map<RepoPath, ListedProfile['state']>();
  const include = config.get('shoal.profiles');
  if (include.length > 0)
    for (const { path } of listRevision(repo, parent, createMatcher({ root, cwd: root, include })).files)
      states.set(path, 'available');
  if (repo.isSparse) {
    const enabled = new Set(readSparseRules(repo, context).profiles.map(({ text }) => pathFromText(text)));
    for (const path of enabled) states.set(path, 'enabled');
    for (const { path, node } of (await sparseRulesAt(repo, parent, context)).profiles)
      states.set(path, node === null ? 'missing' : enabled.has(path) ? 'enabled' : 'included');
  }
  return [...states].map(([path, state]) => ({ path, state })).sort((a, b) => comparePaths(a.path, b.path));
}

/** Why a file or a folder is in the working copy, or is not. */
export async function whySparse(repo: Repo, path: RepoPath, context: Context): Promise<SparseReason> {
  if (isOutsideNarrow(repo, path)) return { state: 'outside', rule: undefined };
  const sparse = await sparseConfig(repo, context);
  const verdicts: SparseVerdict[] = sparse?.patterns.map((patterns) => explainSparse(patterns, repo.root, path)) ?? [];
  const { isIncluded = true, rule } = verdicts.find((verdict) => verdict.isIncluded) ?? verdicts[0] ?? {};
  if (!isIncluded && sparse?.temporary.includes(path)) return { state: 'temporary', rule };
  const scope = scopeOfSparseConfig(repo.root, sparse);
  const manifest = repo.manifest(repo.workingParents()[0]);
  const holdsAny = (of: Scope) => !manifest.entries(path, of)[Symbol.iterator]().next().done;
  if (holdsAny(isIncluded ? complementOf(scope) : scope)) return { state: 'partly', rule };
  return { state: isIncluded ? 'included' : 'excluded', rule };
}
