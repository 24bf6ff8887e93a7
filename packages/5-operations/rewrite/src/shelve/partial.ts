/** What `--interactive` adds to shelve and unshelve: some changes go one way, and the rest stay where they were. */
import type { Context, FileFlag, RepoPath } from '@shoal/core';
import { areSameContents } from '@shoal/files';
import { type ChosenTexts, chooseTexts, leftOverText, writeText } from '@shoal/hunks';
import { matchAll } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import { workingStatus } from '@shoal/status';
import { type Dirstate, setCopySource, setTracking } from '@shoal/worktree';
import { statusOfChosen, takeSnapshot, type WorkingSnapshot } from '../commit/snapshot.ts';
import { prepareOverlay, writeOverlay } from './overlay.ts';
import { saveShelf, temporaryChangeset } from './save.ts';
import { nameForShelf } from './shelves.ts';
import type { UnshelveState } from './state.ts';

/** What stays in the working copy of a file that is only partly shelved. */
export interface LeftOver {
  /** Its name before the shelve. */
  readonly from: RepoPath;
  readonly flag: FileFlag;
  readonly contents: Buffer;
}

/** By the name that each has afterwards. A rename goes to the shelf, so the rest of such a file has its old name. */
export function leftOvers({ partly }: ChosenTexts): Map<RepoPath, LeftOver> {
  return new Map(
    partly.map((choice) => {
      const { path, before, after, origin } = choice.file;
      const left = { from: path, flag: (before ?? after)?.flag ?? '', contents: leftOverText(choice) };
      return [origin === 'rename' && before ? before.path : path, left];
    }),
  );
}

/** The merged changes that the user wants now. The working copy has them all, on top of the pending changeset. */
export function chooseToUnshelve(repo: Repo, state: UnshelveState, context: Context) {
  const request = { from: repo.store.changelog.rev(state.pending), to: 'working', matcher: matchAll() } as const;
  return chooseTexts(repo, request, context);
}

/**
 * Takes the changes that were not chosen out of the working copy, and into a new shelf, whose name it returns. The old
 * shelf stays for now, so that a kill loses nothing. As in hg, the new one stands on a changeset of the chosen changes.
 */
export async function shelveTheRest(
  repo: Repo,
  state: UnshelveState,
  dirstate: Dirstate,
  chosen: ChosenTexts,
  context: Context,
): Promise<string> {
  const { changelog } = repo.store;
  const [pending, shelf] = [changelog.rev(state.pending), changelog.read(changelog.rev(state.shelf))];
  const all = await takeSnapshot(repo, dirstate, await workingStatus(repo, { dirstate }, context), context);
  const taken = await takeSnapshot(repo, dirstate, statusOfChosen(repo, pending, chosen), context, chosen);
  const rest = subtract(all, taken);
  const takenFiles = new Map(taken.files.map((file) => [file.path, file]));
  const untouched = [...rest.files.map(({ path }) => path), ...rest.removed].filter((path) => !takenFiles.has(path));
  const overlay = await prepareOverlay(repo, repo.manifest(pending), untouched, context);

  const draft = (snapshot: WorkingSnapshot) => ({
    ...temporaryChangeset(repo, pending, snapshot, { message: shelf.description, branch: shelf.branch }),
    extra: new Map([...shelf.extra, ['branch', changelog.read(pending).branch]]),
  });
  const name = nameForShelf(repo, undefined, `${state.name}-rest`);
  await saveShelf(repo, name, [draft(taken), draft(rest)], () => {}, context);

  for (const { path } of rest.files) {
    const file = takenFiles.get(path);
    if (file && Buffer.isBuffer(file.contents))
      writeText(repo, { path, flag: file.flag, replace: true }, file.contents);
  }
  await writeOverlay(repo, overlay, context);
  const restored = new Set(overlay.files.map(({ path }) => path));
  for (const path of untouched) {
    setTracking(dirstate.entries, path, {
      tracked: restored.has(path),
      inFirstParent: restored.has(path),
      fromMerge: false,
    });
    setCopySource(dirstate.entries, path, undefined);
  }
  return name;
}

/** The changes that lead from `part` to `all`, which both start at the same revision. */
function subtract(all: WorkingSnapshot, part: WorkingSnapshot): WorkingSnapshot {
  const taken = new Map(part.files.map(({ path, contents }) => [path, contents]));
  const gone = new Set<RepoPath | undefined>(part.removed);
  const files = all.files.flatMap((file) => {
    const contents = taken.get(file.path);
    if (contents && areSameContents(contents, file.contents)) return [];
    return contents || gone.has(file.copySource) ? { ...file, copySource: undefined } : file;
  });
  return { files, removed: all.removed.filter((path) => !gone.has(path)) };
}
