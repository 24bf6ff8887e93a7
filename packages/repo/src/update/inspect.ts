import type { Stats } from 'node:fs';
import { type Context, checkpoint, comparePaths, type FileKey, fileContents, type RepoPath } from '@shoal/core';
import type { Manifest, ManifestChange, ManifestEntry } from '@shoal/revlog';
import { auditPath, compareStats, type Dirstate, type DirstateEntry, type DiskView, flagOfMode } from '@shoal/worktree';
import { readFiles } from '../files/fetch.ts';
import type { Repo } from '../repo.ts';

/** How a path in the working copy stands to the working copy's parent. */
export type LocalState =
  | 'clean'
  /** Modified, or added. */
  | 'changed'
  /** Tracked, but gone from the disk. */
  | 'missing'
  /** Marked for removal. It may still be on the disk. */
  | 'removed'
  | 'untracked'
  | 'absent'
  /** As an interrupted update left it. It holds nothing of the user's. */
  | 'leftover';

/** `before` and `after` are the file in the parent and in the target. They may be equal. */
export interface InspectedFile extends ManifestChange {
  readonly entry: DirstateEntry | undefined;
  readonly stats: Stats | undefined;
  state: LocalState;
  /** Whether the contents on the disk are already the target's. */
  hasTargetContents: boolean;
}

export interface Inspection {
  readonly disk: DiskView;
  readonly dirstate: Dirstate;
  readonly parent: Manifest;
  readonly target: Manifest;
  /** The targets of updates that never finished. */
  readonly interrupted: readonly Manifest[];
  /** Whether to find every local change. Otherwise only the files that the update touches are looked at. */
  readonly everywhere: boolean;
}

/** A revision to compare a file with, and what to conclude. */
interface Comparison extends FileKey {
  readonly file: InspectedFile;
  readonly conclude: (onDisk: Buffer, contents: Buffer) => void;
}

const FILES_BETWEEN_CHECKPOINTS = 4096;

/** Finds the state of every file that matters to an update, in path order. It changes nothing in the working copy. */
export async function inspect(repo: Repo, inspection: Inspection, context: Context): Promise<InspectedFile[]> {
  const { disk, dirstate, parent, target } = inspection;
  const changes = new Map([...parent.diff(target)].map((change) => [change.path, change]));
  const attempts = attemptedChanges(inspection);
  for (const path of [...attempts.keys(), ...(await locallyChanged(inspection, context))]) {
    if (!changes.has(path)) changes.set(path, { path, before: parent.get(path), after: target.get(path) });
  }

  const files: InspectedFile[] = [];
  const comparisons: Comparison[] = [];
  for (const { path, before, after } of changes.values()) {
    auditPath(path);
    const [entry, stats] = [dirstate.entries.get(path), disk.file(path)];
    const file = { path, before, after, entry, stats, state: stateByStats(entry, stats), hasTargetContents: false };
    const attempted = attempts.get(path);
    if (attempted && !stats) file.state = 'leftover';
    if (stats && file.state !== 'clean') comparisons.push(...comparisonsFor(file, stats, attempted ?? []));
    files.push(file);
  }
  for await (const [{ file, conclude }, text] of readFiles(repo, comparisons, context)) {
    if (file.stats) conclude(disk.read(file.path, file.stats), fileContents(text));
  }
  return files.sort((a, b) => comparePaths(a.path, b.path));
}

/** The paths that interrupted updates set out to change, with what they may have written there. */
function attemptedChanges({ parent, interrupted }: Inspection): Map<RepoPath, ManifestEntry[]> {
  const attempts = new Map<RepoPath, ManifestEntry[]>();
  for (const manifest of interrupted) {
    for (const { path, after } of parent.diff(manifest))
      attempts.set(path, (attempts.get(path) ?? []).concat(after ?? []));
  }
  return attempts;
}

/** Added files are always included: a copy must follow its source, and one that has vanished is forgotten. */
async function locallyChanged({ dirstate, disk, everywhere }: Inspection, context: Context): Promise<RepoPath[]> {
  const paths: RepoPath[] = [];
  let looked = 0;
  for (const [path, entry] of dirstate.entries) {
    if (entry.state === 'a' || entry.copySource || (everywhere && stateByStats(entry, disk.file(path)) !== 'clean')) {
      paths.push(path);
    }
    if (everywhere && ++looked % FILES_BETWEEN_CHECKPOINTS === 0) await checkpoint(context.signal);
  }
  return paths;
}

/** A file that only might have changed counts as changed until its contents say otherwise. */
function stateByStats(entry: DirstateEntry | undefined, stats: Stats | undefined): LocalState {
  if (!entry) return stats ? 'untracked' : 'absent';
  if (entry.state === 'r') return 'removed';
  if (!stats) return 'missing';
  return compareStats(entry, stats) === 'clean' ? 'clean' : 'changed';
}

function comparisonsFor(file: InspectedFile, stats: Stats, attempted: readonly ManifestEntry[]): Comparison[] {
  const { path, before, after, entry } = file;
  const comparisons: Comparison[] = [];
  const compare = ({ node }: ManifestEntry, conclude: Comparison['conclude']) =>
    comparisons.push({ path, node, file, conclude });
  for (const written of attempted) {
    // A kill can stop a write at any byte.
    compare(written, (onDisk, contents) => {
      if (onDisk.equals(contents.subarray(0, onDisk.length))) file.state = 'leftover';
    });
  }
  if (entry && before?.flag === flagOfMode(stats.mode) && compareStats(entry, stats) === 'unsure') {
    compare(before, (onDisk, contents) => {
      if (onDisk.equals(contents)) file.state = 'clean';
    });
  }
  if (after && after.node !== before?.node) {
    compare(after, (onDisk, contents) => {
      file.hasTargetContents = onDisk.equals(contents);
    });
  }
  return comparisons;
}
