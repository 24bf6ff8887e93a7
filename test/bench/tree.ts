import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { comparePaths, pathFromLatin1, pathOnDisk, pathToText, type RepoPath } from '@shoal/core';

/** As in a manifest: plain, executable or symlink. */
export type Flag = '' | 'x' | 'l';

/** The files below a folder, in manifest order. Contents stay on disk, since they can run to gigabytes. */
export class Tree {
  readonly flags = new Map<RepoPath, Flag>();
  readonly #root: string;

  constructor(root: string, ignored: readonly string[] = []) {
    this.#root = root;
    const files = [...this.#walk('', ignored)].sort(([a], [b]) => comparePaths(a, b));
    for (const [path, flag] of files) this.flags.set(path, flag);
  }

  read(path: RepoPath): Buffer {
    const file = pathOnDisk(this.#root, path);
    return this.flags.get(path) === 'l' ? fs.readlinkSync(file, 'buffer') : fs.readFileSync(file);
  }

  *#walk(prefix: string, ignored: readonly string[]): Generator<[RepoPath, Flag]> {
    for (const name of fs.readdirSync(pathOnDisk(this.#root, pathFromLatin1(prefix)), 'latin1')) {
      const path = pathFromLatin1(prefix + name);
      if (ignored.includes(path)) continue;
      const stats = fs.lstatSync(pathOnDisk(this.#root, path));
      if (stats.isDirectory()) yield* this.#walk(`${path}/`, ignored);
      else yield [path, stats.isSymbolicLink() ? 'l' : stats.mode & fs.constants.S_IXUSR ? 'x' : ''];
    }
  }
}

/** Each path's kind and the hash of its contents, so that a tree can be compared after it is deleted. */
export type Fingerprint = ReadonlyMap<RepoPath, string>;

/** It leaves out `.hgtags`, which git has no need of. */
export function fingerprintWorkingCopy(root: string): Fingerprint {
  const tree = new Tree(root, ['.hg', '.git', '.hgtags']);
  return new Map(
    [...tree.flags].map(([path, flag]) => [path, createHash('sha1').update(tree.read(path)).digest('hex') + flag]),
  );
}

export function differingPaths(a: Fingerprint, b: Fingerprint): string[] {
  return [...new Set([...a.keys(), ...b.keys()])].filter((path) => a.get(path) !== b.get(path)).map(pathToText);
}
