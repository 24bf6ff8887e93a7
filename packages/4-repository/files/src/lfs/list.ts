import fs from 'node:fs';
import type { StoredLfsObject } from '@shoal/cache';
import type { Config } from '@shoal/config';
import { ObjectFolder } from '@shoal/lfs';
import { type Repo, userCacheOf } from '@shoal/repo';

/**
 * Lists the LFS objects in the user's cache and in `repos`. An object counts as needed if it is in `needed`, if
 * `needed` is unknown, or if no server is known to have it.
 */
export function listLfsObjects(
  config: Config,
  repos: readonly Repo[],
  needed: ReadonlySet<string> | undefined,
): StoredLfsObject[] {
  const roots = new Set(
    [config, ...repos.map((repo) => repo.config)].flatMap((settings) => userCacheOf(settings) ?? []),
  );
  const places = [
    ...[...roots].map((root) => ({ folder: new ObjectFolder(root), isSpare: () => true })),
    ...repos.map(({ files: { objects } }) => ({
      folder: objects.own,
      isSpare: (oid: string) => objects.isRemote(oid),
    })),
  ];
  // Objects are grouped by inode, because hard links share their space and a copy on another device does not.
  const found = new Map<string, StoredLfsObject>();
  for (const { folder, isSpare } of places) {
    const named = folder
      .oids()
      .map((oid) => ({ file: folder.fileOf(oid), isNeeded: (needed?.has(oid) ?? true) || !isSpare(oid) }));
    for (const { file, isNeeded } of named) {
      const stats = fs.statSync(file, { throwIfNoEntry: false });
      if (!stats) continue;
      const id = `${stats.dev} ${stats.ino}`;
      const known = found.get(id);
      found.set(id, {
        files: [...(known?.files ?? []), file],
        size: stats.size,
        lastUsedMs: stats.mtimeMs,
        isNeeded: isNeeded || known?.isNeeded === true,
      });
    }
    for (const file of folder.abandonedFiles()) {
      found.set(file, {
        files: [file],
        size: fs.statSync(file, { throwIfNoEntry: false })?.size ?? 0,
        lastUsedMs: -Infinity,
        isNeeded: false,
      });
    }
  }
  return [...found.values()];
}
