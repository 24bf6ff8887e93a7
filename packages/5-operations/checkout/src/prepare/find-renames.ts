/** Finds the copies and renames, of files and of whole folders, that a merge must carry changes across. */
import {
  type Context,
  type FileKey,
  fileKeyId,
  parentPath,
  pathToText,
  type RepoPath,
  type Rev,
  ROOT_PATH,
  type Scope,
} from '@shoal/core';
import { type Copies, fileAncestors, pathCopies, workingCopies } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import type { Manifest } from '@shoal/revlog';
import { isAdded } from '@shoal/worktree';
import { type FileVersion, localVersion } from '../plan/local-file.ts';
import { noRenames, type Renames, renamedPath, type SideRenames } from '../plan/renames.ts';
import type { LocalFiles } from './local-files.ts';

interface Side extends SideRenames {
  readonly copies: Copies;
  readonly version: (path: RepoPath) => FileVersion | undefined;
  readonly manifest: Manifest;
  /** The added files, which `manifest` may lack. */
  readonly uncommitted: readonly RepoPath[];
}

export async function findRenames(
  repo: Repo,
  files: LocalFiles,
  baseRev: Rev,
  otherRev: Rev,
  traced: Scope,
  context: Context,
): Promise<Renames> {
  const renames = noRenames();
  const local: Side = {
    ...renames.local,
    copies: await workingCopies(repo, baseRev, files.dirstate, traced, context, traced),
    version: (path) => localVersion(files.get(path)),
    manifest: files.manifest,
    uncommitted: files.examined().flatMap(({ path, entry }) => (isAdded(entry) ? path : [])),
  };
  const other = await committedSide(repo, renames.other, baseRev, otherRev, traced, context);
  for (const [path, source] of [...local.copies, ...other.copies]) for (const name of [path, source]) files.get(name);
  await files.compareUnsure(context);
  return { ...renames, warnings: await pairSides(repo, local, other, repo.manifest(baseRev), context) };
}

/** As `findRenames`, where the local side is a changeset. */
export async function findCommittedRenames(
  repo: Repo,
  revs: Readonly<Record<'local' | 'base' | 'other', Rev>>,
  traced: Scope,
  context: Context,
): Promise<Renames> {
  const renames = noRenames();
  const local = await committedSide(repo, renames.local, revs.base, revs.local, traced, context);
  const other = await committedSide(repo, renames.other, revs.base, revs.other, traced, context);
  return { ...renames, warnings: await pairSides(repo, local, other, repo.manifest(revs.base), context) };
}

async function committedSide(
  repo: Repo,
  renames: SideRenames,
  base: Rev,
  rev: Rev,
  traced: Scope,
  context: Context,
): Promise<Side> {
  const [copies, manifest] = [await pathCopies(repo, base, rev, traced, context, traced), repo.manifest(rev)];
  return { ...renames, copies, version: (path) => manifest.get(path), manifest, uncommitted: [] };
}

/** Fills in the renames of both sides, and returns the warnings. */
async function pairSides(repo: Repo, local: Side, other: Side, base: Manifest, context: Context): Promise<string[]> {
  const warnings = await pairCopies(repo, local, other, base, context);
  if (repo.config.get('ui.debug') && local.copies.size + other.copies.size > 0)
    for (const text of explainCopies(local, other, base)) context.emit({ kind: 'debug', text });
  followFolders(local, other, base);
  followFolders(other, local, base);
  return warnings;
}

/** Fills in `sources` on both sides, and returns the warnings. */
async function pairCopies(repo: Repo, local: Side, other: Side, base: Manifest, context: Context): Promise<string[]> {
  const [ours, theirs] = [namesBySource(local), namesBySource(other)];
  const [diverged, deleted]: [string[], string[]] = [[], []];
  const warning = (source: RepoPath, problem: string, names: readonly RepoPath[]) =>
    [`note: possible conflict - ${pathToText(source)} ${problem}:`, ...[...names].sort().map(pathToText)].join('\n ');
  const changedSources: { side: Side; names: RepoPath[]; before: FileKey; after: FileKey }[] = [];

  for (const source of [...new Set([...ours.keys(), ...theirs.keys()])].sort()) {
    const [here, there] = [ours.get(source) ?? [], theirs.get(source) ?? []];
    const holders = [local, other].filter((side) => side.version(source)).length;
    if (here.length > 0 && there.length > 0) {
      const shared = holders === 1 ? [] : here.filter((name) => there.includes(name));
      for (const side of [local, other]) for (const name of shared) side.sources.set(name, source);
      if (holders === 0 && shared.length === 0) {
        diverged.push(warning(source, 'was renamed multiple times to', [...here, ...there]));
      }
      continue;
    }
    const [side, opposite, names] = here.length > 0 ? [local, other, here] : [other, local, there];
    const [before, now] = [base.get(source), opposite.version(source)];
    if (holders === 0) deleted.push(warning(source, 'was deleted and renamed to', names));
    if (!before || !now || (now.node === before.node && now.flag === before.flag)) continue;
    const after = opposite.manifest.get(source);
    if (after) changedSources.push({ side, names, before, after });
  }

  // A file that was deleted and then added again is unrelated to the one that was copied.
  const keys = changedSources.flatMap(({ before, after }) => [before, after]);
  const histories = await fileAncestors(repo, keys, context);
  for (const [index, { side, names, before }] of changedSources.entries()) {
    const earlier = new Set(histories[2 * index]?.map(fileKeyId));
    const isRelated = histories[2 * index + 1]?.some((key) => earlier.has(fileKeyId(key)));
    if (isRelated) for (const name of names) side.sources.set(name, before.path);
  }
  return [...diverged, ...deleted];
}

function* explainCopies(local: Side, other: Side, base: Manifest): Generator<string> {
  const sides = [
    ['local', 'local', local, other],
    ['other', 'remote', other, local],
  ] as const;
  for (const [name, , side, opposite] of sides) {
    const added = new Set([...Array.from(base.diff(side.manifest), ({ path }) => path), ...side.uncommitted]);
    const alone = [...added].filter((path) => !base.get(path) && side.version(path) && !opposite.version(path));
    if (alone.length > 0) yield [`  unmatched files in ${name}:`, ...alone.sort().map(pathToText)].join('\n   ');
  }
  yield '  all copies found (* = to merge, ! = divergent, % = renamed and deleted):';
  for (const [, name, side, opposite] of sides) {
    if (side.copies.size > 0) yield `   on ${name} side:`;
    const copiedThere = new Set(opposite.copies.values());
    for (const [path, source] of [...side.copies].sort()) {
      const isGone = !local.version(source) && !other.version(source);
      const isMerged = local.sources.has(path) || other.sources.has(path);
      const mark = isMerged ? '*' : !isGone ? '' : copiedThere.has(source) ? '!' : '%';
      yield `    src: '${pathToText(source)}' -> dst: '${pathToText(path)}' ${mark}`;
    }
  }
  yield '  checking for directory renames';
}

function namesBySource({ copies }: Side): Map<RepoPath, RepoPath[]> {
  const names = new Map<RepoPath, RepoPath[]>();
  for (const [path, source] of copies) names.set(source, [...(names.get(source) ?? []), path]);
  return names;
}

/** A folder counts as renamed if it is gone, and all the copies of its files went to one place. */
function followFolders(renamer: Side, adder: Side, base: Manifest): void {
  const destinations = new Map<RepoPath, Set<RepoPath>>();
  for (const [path, source] of renamer.copies) {
    destinations.set(parentPath(source), (destinations.get(parentPath(source)) ?? new Set()).add(parentPath(path)));
  }
  for (const [folder, [only, second]] of destinations) {
    if (only !== undefined && second === undefined && !hasFolder(renamer, folder)) renamer.folders.set(folder, only);
  }
  for (const folder of renamer.folders.keys()) {
    for (const path of filesBelow(adder, folder)) {
      const isNew = !base.get(path) && !renamer.version(path) && !renamer.copies.has(path);
      const destination = isNew ? renamedPath(renamer, path) : undefined;
      if (destination && !renamer.sources.has(destination)) adder.relocated.set(path, destination);
    }
  }
}

function hasFolder(side: Side, folder: RepoPath): boolean {
  return folder === ROOT_PATH || !filesBelow(side, folder).next().done;
}

function* filesBelow({ manifest, uncommitted, version }: Side, folder: RepoPath): Generator<RepoPath> {
  for (const { path } of manifest.entries(folder)) if (version(path)) yield path;
  for (const path of uncommitted) if (path.startsWith(`${folder}/`) && version(path)) yield path;
}
