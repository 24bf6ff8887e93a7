/** Checks that refuse an import before anything is written, where it would otherwise fail halfway. */
import { parentPath, pathToText, type RepoPath, ShoalError } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import type { Manifest } from '@shoal/revlog';
import type { CommittedFile } from '@shoal/rewrite';
import { FoldMap, isTracked, MAX_NAME_LENGTH, refuseCollisions, refuseObstacles } from '@shoal/worktree';

/** Refuses files that no working copy could hold along with the rest of `manifest`. */
export function refuseImpossibleFiles(
  manifest: Manifest,
  written: readonly CommittedFile<Buffer>[],
  removed: readonly RepoPath[],
): void {
  const [fresh, gone] = [new Map(written.map((file) => [file.path, file])), new Set(removed)];
  for (const { path, flag, contents } of written) {
    const name = pathToText(path);
    if (path.split('/').some((part) => part.length > MAX_NAME_LENGTH))
      throw new ShoalError('input', `file name too long: ${name}`);
    if (flag === 'l' && (contents.length === 0 || contents.includes(0)))
      throw new ShoalError('unsafe', `link '${name}' has no valid target`);
    for (let folder = parentPath(path); folder; folder = parentPath(folder)) {
      const file = fresh.get(folder) ?? (gone.has(folder) ? undefined : manifest.get(folder));
      if (file?.flag === 'l')
        throw new ShoalError('unsafe', `path '${name}' traverses symbolic link '${pathToText(folder)}'`);
      if (file) throw new ShoalError('state', `file '${pathToText(folder)}' is in the way of '${name}'`);
    }
    for (const inside of manifest.entries(path)) {
      if (!gone.has(inside.path))
        throw new ShoalError('state', `file '${pathToText(inside.path)}' is in the way of '${name}'`);
    }
  }
}

/** Refuses writes that would go through a link, or take the place of something that is not tracked. */
export function refuseUntracked(
  repo: Repo,
  written: readonly { path: RepoPath }[],
  removed: readonly RepoPath[],
): void {
  const writes = written.map(({ path }) => path);
  const [disk, { entries }] = [repo.workingCopy.view(), repo.dirstate.read()];
  refuseObstacles(disk, { writes, removals: new Set(removed), flagInTarget: () => undefined, dirstate: repo.dirstate });
  refuseCollisions(repo.workingCopy.view(), entries, writes, removed);
  const tracked = FoldMap.ofTracked(repo.workingCopy.view(), entries);
  const isUntracked = (path: RepoPath) => !isTracked(entries.get(path)) && tracked.aliasOf(path) === undefined;
  const taken = writes.find((path) => disk.file(path) && isUntracked(path));
  if (taken === undefined) return;
  throw new ShoalError('state', `cannot patch ${pathToText(taken)}: file is not tracked`, {
    hint: 'move it away and run the command again',
  });
}
