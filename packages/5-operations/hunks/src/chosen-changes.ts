import { type Context, type FileFlag, pathToText, type RepoPath, type Rev, ShoalError } from '@shoal/core';
import { ensureReadable, readContents } from '@shoal/files';
import type { DiffEndpoint } from '@shoal/inspect';
import type { Matcher } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import { refuseNonInteractive } from './ask.ts';
import { chosenText, type FileChoice } from './changed-file.ts';
import { chooseHunks, hunkOptionsOf, offerChanges } from './choose.ts';
import type { Operation } from './prompts.ts';

export interface ChangesRequest {
  readonly from: Rev;
  readonly to: DiffEndpoint;
  readonly matcher: Matcher;
  /** By default, `record`. */
  readonly operation?: Exclude<Operation, 'discard'>;
}

export interface ChosenFile<Contents = Buffer> {
  readonly path: RepoPath;
  readonly contents: Contents;
  readonly flag: FileFlag;
  readonly copySource?: RepoPath | undefined;
}

/** What the chosen changes make of the revision `from`. */
export interface ChosenChanges<Contents = Buffer> {
  readonly files: readonly ChosenFile<Contents>[];
  readonly removed: readonly RepoPath[];
  /** Whether every file that matches is then as it is in `to`. */
  readonly isEverything: boolean;
}

export interface ChosenTexts extends ChosenChanges<Buffer | undefined> {
  /** The files of which some lines were taken and others not. */
  readonly partly: readonly FileChoice[];
}

/** Lets the user choose among the changes from `from` to `to`. It writes nothing, and refuses if nobody can be asked. */
export async function chooseChanges(repo: Repo, request: ChangesRequest, context: Context): Promise<ChosenChanges> {
  const chosen = await chooseTexts(repo, request, context);
  const stored = (path: RepoPath) => (request.to === 'working' ? undefined : repo.manifest(request.to).get(path));
  const unread = chosen.files.flatMap(({ path, contents }) => (contents ? [] : (stored(path) ?? [])));
  await ensureReadable(repo, unread, context);
  const files: ChosenFile[] = [];
  for (const file of chosen.files) {
    const key = stored(file.path);
    const contents = file.contents ?? (key ? await readContents(repo, key, context) : readWorking(repo, file.path));
    files.push({ ...file, contents });
  }
  return { files, removed: chosen.removed, isEverything: chosen.isEverything };
}

/**
 * As `chooseChanges`, but a file with no lines to choose from has no contents, and is to be as it is in `to`. So the
 * caller can stream a large one.
 */
export async function chooseTexts(
  repo: Repo,
  { operation = 'record', ...request }: ChangesRequest,
  context: Context,
): Promise<ChosenTexts> {
  refuseNonInteractive(context);
  const offer = await offerChanges(repo, request, hunkOptionsOf(repo.config, 'commit'), context);
  const choices = await chooseHunks(repo, offer.files, { operation, wasNamed: request.matcher.isExact }, context);
  const renamed = new Set(offer.files.map(({ origin, before }) => origin === 'rename' && before?.path));
  const [files, removed]: [ChosenFile<Buffer | undefined>[], Set<RepoPath>] = [[], new Set()];
  const partly: FileChoice[] = [];
  for (const choice of choices) {
    const { path, before, after, origin, texts } = choice.file;
    const copySource = origin && before?.path;
    // As in hg, a source that is gone goes with whichever of its copies is taken.
    if (copySource && renamed.has(copySource)) removed.add(copySource);
    if (!after) {
      removed.add(path);
      continue;
    }
    const contents = chosenText(choice, 'old');
    if (texts && !contents?.equals(texts[1])) partly.push(choice);
    // An edit may have left nothing of the change.
    if (texts && contents?.equals(texts[0]) && !origin && before?.flag === after.flag) continue;
    files.push({ path, contents, flag: after.flag, copySource });
  }
  const isEverything = !offer.hidesFiles && choices.length === offer.files.length && partly.length === 0;
  return { files, removed: [...removed].sort(), isEverything, partly };
}

function readWorking({ workingCopy }: Repo, path: RepoPath): Buffer {
  const disk = workingCopy.view();
  const stats = disk.file(path);
  if (!stats) throw new ShoalError('state', `${pathToText(path)}: file vanished while changes were being chosen`);
  return disk.read(path, stats);
}
