import { type Context, fileContents, type RepoPath } from '@shoal/core';
import type { Manifest, ManifestEntry } from '@shoal/revlog';
import {
  auditPath,
  DiskView,
  prepareFolders,
  refuseObstacles,
  removeWorkingFiles,
  writeWorkingFile,
} from '@shoal/worktree';
import { readFiles } from '../files/fetch.ts';
import type { Repo } from '../repo.ts';

/** Some files as a revision has them. It is held in memory, since a shelf is in the store only for a moment. */
export interface Overlay {
  readonly files: readonly (ManifestEntry & { readonly contents: Buffer })[];
  /** Those that the revision lacks. */
  readonly removals: readonly RepoPath[];
}

/** Reads `paths` from `manifest`, and makes sure that nothing stands in their way on the disk. */
export async function prepareOverlay(
  repo: Repo,
  manifest: Manifest,
  paths: readonly RepoPath[],
  context: Context,
): Promise<Overlay> {
  for (const path of paths) auditPath(path);
  const entries = paths.flatMap((path) => manifest.get(path) ?? []);
  const removals = paths.filter((path) => !manifest.get(path));
  const layout = {
    writes: entries.map(({ path }) => path),
    removals: new Set(removals),
    flagInTarget: (path: RepoPath) => manifest.get(path)?.flag,
  };
  refuseObstacles(new DiskView(repo.root), layout);
  const files: Overlay['files'][number][] = [];
  for await (const [entry, text] of readFiles(repo, entries, context))
    files.push({ ...entry, contents: fileContents(text) });
  return { files, removals };
}

/** The untracked files whose contents `overlay` would destroy. */
export function overwrittenBy(
  { root }: Repo,
  { files }: Overlay,
  isUntracked: (path: RepoPath) => boolean,
): RepoPath[] {
  const disk = new DiskView(root);
  return files.flatMap(({ path, contents }) => {
    const stats = isUntracked(path) ? disk.file(path) : undefined;
    return stats && !disk.read(path, stats).equals(contents) ? path : [];
  });
}

export function writeOverlay({ root }: Repo, { files, removals }: Overlay): void {
  const disk = new DiskView(root);
  removeWorkingFiles(
    root,
    removals.filter((path) => disk.file(path)),
  );
  prepareFolders(
    root,
    files.map(({ path }) => path),
  );
  for (const { path, flag, contents } of files) writeWorkingFile(root, { path, flag, replace: true }, contents);
}
