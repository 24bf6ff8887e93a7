import fs from 'node:fs';
import { posix } from 'node:path';
import {
  type Context,
  encodeText,
  joinPieces,
  Progress,
  pathFromLatin1,
  pathFromText,
  pathOnDisk,
  type Rev,
  ShoalError,
} from '@shoal/core';
import { ensureFiles, sequentialOpener } from '@shoal/files';
import { commitDate } from '@shoal/history';
import type { Matcher } from '@shoal/match';
import { WORKING_REV } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { listRevision, listTracked } from '@shoal/status';
import { auditPath, diskWorkingCopy, flagOfMode } from '@shoal/worktree';
import { type ArchiveMember, CONTAINERS, inOnePiece, PERMISSIONS } from './containers.ts';
import { archivalText } from './metadata.ts';

export type ContainerType = keyof typeof CONTAINERS;

export interface ArchiveOptions {
  readonly rev: Rev;
  readonly matcher: Matcher;
}

const METADATA = pathFromLatin1('.hg_archival.txt');
/** hg has these, but Node has no compressor for them. */
const UNSUPPORTED = { tbz2: ['.tbz2', '.tar.bz2'], txz: ['.txz', '.tar.xz'] };

/** The type that was asked for, or else the one that the destination's name suggests. */
export function archiveType(destination: string, asked: string | undefined): ContainerType | 'files' {
  const suffixes = [
    ...Object.entries(CONTAINERS).map(([type, { suffixes }]) => [type, suffixes] as const),
    ...Object.entries(UNSUPPORTED),
  ];
  const type = asked ?? suffixes.find(([, ends]) => ends.some((end) => destination.endsWith(end)))?.[0] ?? 'files';
  if (type === 'files' || isContainer(type)) return type;
  if (!Object.hasOwn(UNSUPPORTED, type)) throw new ShoalError('input', `unknown archive type '${type}'`);
  throw new ShoalError('unsupported', `archives of type '${type}' are not supported`, {
    hint: "pipe 'shoal archive -t tar -' through bzip2 or xz",
    hgFeature: `archive type ${type}`,
  });
}

function isContainer(type: string): type is ContainerType {
  return Object.hasOwn(CONTAINERS, type);
}

/** The folder that an archive unpacks into unless it is told otherwise: its own name without the suffix. */
export function defaultPrefix(destination: string, type: ContainerType): string {
  const name = posix.basename(destination);
  const suffixes: readonly string[] = CONTAINERS[type].suffixes;
  return name.slice(0, name.length - (suffixes.find((end) => name.toLowerCase().endsWith(end))?.length ?? 0));
}

/** Writes a revision's files into `folder`, which may exist. No link in it is followed. */
export async function archiveToFolder(
  repo: Repo,
  folder: string,
  options: ArchiveOptions,
  context: Context,
): Promise<void> {
  const members = await fetchMembers(repo, options, context);
  const date = dateOf(repo, options.rev);
  fs.mkdirSync(encodeText(folder), { recursive: true });
  diskWorkingCopy(folder).prepareFolders(members.map(({ path }) => path));
  using progress = new Progress(context, 'archiving', 'files', members.length);
  for (const { path, flag, read } of members) {
    const { pieces } = await read();
    let isFirst = true;
    for await (const piece of flag === 'l' ? [await joinPieces(pieces)] : pieces) {
      if (isFirst) diskWorkingCopy(folder).write({ path, flag, replace: true }, piece);
      else fs.appendFileSync(pathOnDisk(folder, path), piece);
      isFirst = false;
    }
    if (flag !== 'l') {
      fs.chmodSync(pathOnDisk(folder, path), PERMISSIONS[flag]);
      fs.utimesSync(pathOnDisk(folder, path), date, date);
    }
    progress.advance();
  }
}

/** The bytes of an archive that holds a revision's files below the folder `prefix`. */
export async function packArchive(
  repo: Repo,
  type: ContainerType,
  prefix: string,
  options: ArchiveOptions,
  context: Context,
): Promise<AsyncIterable<Buffer>> {
  const folder = posix.join(posix.normalize(prefix), '/').replace(/^\.\//, '');
  if (/^(?:\.\.)?\//.test(folder)) throw new ShoalError('input', 'archive prefix contains illegal components');
  const members = await fetchMembers(repo, options, context);
  const inFolder = members.map((member) => ({ ...member, path: pathFromLatin1(pathFromText(folder) + member.path) }));
  return CONTAINERS[type].pack(inFolder, dateOf(repo, options.rev));
}

function dateOf(repo: Repo, rev: Rev): Date {
  return new Date((rev === WORKING_REV ? commitDate(repo.config) : repo.store.changelog.read(rev).date).seconds * 1000);
}

function workingMembers(repo: Repo, matcher: Matcher): ArchiveMember[] {
  const disk = repo.workingCopy.view();
  return listTracked(repo, matcher).flatMap((path) => {
    const stats = disk.visibleFile(path);
    return stats ? { path, flag: flagOfMode(stats.mode), read: async () => inOnePiece(disk.read(path, stats)) } : [];
  });
}

async function committedMembers(
  repo: Repo,
  { rev, matcher }: ArchiveOptions,
  context: Context,
): Promise<ArchiveMember[]> {
  const { files } = listRevision(repo, rev, matcher);
  for (const { path } of files) auditPath(path);
  await ensureFiles(repo, files, context);
  const read = sequentialOpener(repo, files, context);
  return files.map(({ path, flag }) => ({ path, flag, read }));
}

async function fetchMembers(repo: Repo, options: ArchiveOptions, context: Context): Promise<ArchiveMember[]> {
  const { rev, matcher } = options;
  const members = rev === WORKING_REV ? workingMembers(repo, matcher) : await committedMembers(repo, options, context);
  if (members.length === 0) throw new ShoalError('input', 'no files match the archive pattern');
  const isSelected = matcher.matches(METADATA) && repo.narrowScope.matches(METADATA);
  if (!repo.config.get('ui.archivemeta') || !isSelected) return members;
  const text = encodeText(await archivalText(repo, rev, context));
  return [{ path: METADATA, flag: '', read: async () => inOnePiece(text) }, ...members];
}
