import fs from 'node:fs';
import { join } from 'node:path';
import { loadConfig } from '@shoal/config';
import { fileContents, silentContext } from '@shoal/core';
import { DataPack } from '@shoal/pack';
import { Repo, Resources } from '@shoal/repo';
import type { Sandbox } from './sandbox.ts';

export function packFiles(cache: string, suffix: string) {
  const folder = join(cache, 'packs');
  const names = fs.existsSync(folder) ? fs.readdirSync(folder).sort() : [];
  return names.filter((name) => name.endsWith(suffix)).map((name) => join(folder, name));
}

/** Every entry of every datapack. */
export function packedEntries(cache: string) {
  return packFiles(cache, '.datapack').flatMap((file) => {
    using pack = new DataPack(file.slice(0, -'.datapack'.length));
    return [...pack.scan()].map(({ value }) => value);
  });
}

/** Opens a clone in this process, which is far quicker than running the program. */
export function openClone(box: Sandbox, clone: string, overrides: string[] = [], resources = new Resources()) {
  const config = loadConfig({ env: box.env, cwd: box.dir, overrides }, silentContext().emit);
  return new Repo(box.path(clone), config.withRepository(box.path(clone)), resources);
}

/** The contents of the shallow files of a revision, without the network. One that is not cached is `undefined`. */
export function cachedContents(repo: Repo, rev: number) {
  const keys = [...repo.manifest(rev).entries()].filter(({ path }) => repo.files.isShallow(path));
  return Object.fromEntries(
    keys.map((key) => {
      const text = repo.files.read(key);
      return [key.path, text && fileContents(text).toString('latin1')];
    }),
  );
}
