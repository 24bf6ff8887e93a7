/** `rebase --dry-run` merges in memory, as `:merge` would, and only to see whether there are conflicts. */
import {
  type Context,
  fileAsString,
  fileContents,
  NULL_REV,
  onlyInHg,
  pathToText,
  type RepoPath,
  type Rev,
} from '@shoal/core';
import { mergeTexts } from '@shoal/delta';
import { readFiles } from '@shoal/files';
import { commonAncestor, pathCopies } from '@shoal/history';
import { matchAll } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import { titlesOf, warnOfEmptyResult } from './replay.ts';
import type { RebaseState } from './state.ts';

/** The files that differ from the destination's. `undefined` stands for one that is removed. */
type Changes = Map<RepoPath, string | undefined>;

const NO_LABELS = { local: '', base: '', other: '' };

/** Returns whether the rebase would go through. */
export async function tryRebase(repo: Repo, state: RebaseState, context: Context): Promise<boolean> {
  const { changelog } = repo.store;
  const status = (text: string) => context.emit({ kind: 'status', text });
  if ([...state.results.keys()].some((rev) => changelog.parents(rev)[1] !== NULL_REV))
    throw onlyInHg('dry run for a rebase of merges');
  status('starting dry-run rebase; repository will not be changed');
  const results = new Map<Rev, Changes>();
  for (const [rev, title] of await titlesOf(repo, state, context)) {
    const changes = new Map(results.get(changelog.parents(rev)[0]));
    results.set(rev, changes);
    status(`rebasing ${title}`);
    const outcome = await mergeInto(changes, repo, rev, state.destination, context);
    if (outcome === 'empty' && !state.collapse) warnOfEmptyResult(title, context);
    if (outcome !== 'conflict') continue;
    status('hit a merge conflict');
    return false;
  }
  status('dry-run rebase completed successfully; run without -n/--dry-run to perform this rebase');
  return true;
}

async function mergeInto(
  changes: Changes,
  repo: Repo,
  rev: Rev,
  destination: Rev,
  context: Context,
): Promise<'changed' | 'empty' | 'conflict'> {
  const [base] = repo.store.changelog.parents(rev);
  const read = async (at: Rev, path: RepoPath) => {
    for await (const [, text] of readFiles(repo, [repo.manifest(at).get(path) ?? []].flat(), context))
      return fileAsString(fileContents(text), pathToText(path));
    return undefined;
  };
  const before = new Map(changes);
  const current = async (path: RepoPath) => (before.has(path) ? before.get(path) : await read(destination, path));
  const theirCopies = await pathCopies(repo, base, rev, matchAll(), context);
  const ourCopies = [
    ...(await pathCopies(repo, commonAncestor(repo, base, destination), destination, matchAll(), context)),
  ];
  for (const { path } of repo.manifest(base).diff(repo.manifest(rev))) {
    const exists = (await current(path)) !== undefined;
    const source = exists ? path : (theirCopies.get(path) ?? path);
    const [old, other] = [await read(base, source), await read(rev, path)];
    // An edit also goes to the destination's copies of the file, and to them alone if it was renamed there.
    const copies =
      old === undefined || other === undefined || source !== path
        ? []
        : ourCopies.flatMap(([copy, from]) => (from === path ? copy : []));
    for (const place of exists || copies.length === 0 ? [source, ...copies] : copies) {
      const [local, target] = [await current(place), place === source ? path : place];
      const isRenamed = other === undefined && [...theirCopies.values()].includes(path);
      if (local === old || local === other || isRenamed || (local === undefined && source !== path))
        changes.set(target, other);
      else if (other === old) changes.set(target, local);
      else if (local === undefined || other === undefined || [local, other].some((text) => text.includes('\0')))
        return 'conflict';
      else {
        const sides = place === path ? '' : `${pathToText(place)} and ${pathToText(path)} to `;
        context.emit({ kind: 'status', text: `merging ${sides}${pathToText(target)}` });
        const { text, hasConflicts } = mergeTexts({ local, base: old ?? '', other }, 'markers', NO_LABELS);
        changes.set(target, text);
        if (hasConflicts) return 'conflict';
      }
    }
  }
  const flagAt = (at: Rev, path: RepoPath) => repo.manifest(at).get(path)?.flag;
  for (const [path, text] of changes) {
    const changesMode = flagAt(rev, path) !== flagAt(base, path) && flagAt(rev, path) !== flagAt(destination, path);
    if (changesMode || text !== (await current(path))) return 'changed';
  }
  return 'empty';
}
