/**
 * A hashed name cannot be decoded, so `fncache` lists the revlog files below `data/` and `meta/`, in any order:
 *
 *     <store name, with its folders encoded>\n
 */
import { listedWithin, pathFromLatin1, type RepoPath, ShoalError } from '@shoal/core';
import { decodeFolders, encodeFolders } from './encode.ts';

export const FNCACHE = 'fncache';

export function belongsInFncache(name: string): boolean {
  return /^(?:data|meta)\/.*\.[id]$/s.test(name);
}

/** The names of the filelogs that `wants` accepts and of the folders' revlogs, in the folders that `enters` accepts. */
export function listFncache(
  contents: Buffer | undefined,
  wants: (path: RepoPath) => boolean,
  enters?: (folder: RepoPath) => boolean,
): string[] {
  const pathIn = (name: string, suffix: string) =>
    pathFromLatin1(decodeFolders(name).slice(name.indexOf('/') + 1, -suffix.length));
  return listedWithin(contents?.toString('latin1') ?? '', {
    matches: (name) =>
      name.startsWith('data/') ? wants(pathIn(name, '.i')) : (enters?.(pathIn(name, '/00manifest.i')) ?? true),
    visit: (name) => (enters && name.includes('/') && !enters(pathIn(`${name}/`, '/')) ? 'none' : 'some'),
  });
}

export function extendFncache(contents: Buffer | undefined, names: readonly string[]): Buffer {
  const lines = (contents?.toString('latin1') ?? '').split('\n');
  if (lines.pop() !== '') {
    throw new ShoalError('corrupt', 'fncache does not end with a newline', {
      hint: "use 'hg debugrebuildfncache' to rebuild the fncache",
    });
  }
  const entries = new Set([...lines, ...names.map(encodeFolders)]);
  return Buffer.from(`${[...entries].join('\n')}\n`, 'latin1');
}

export function shrinkFncache(contents: Buffer, names: readonly string[]): Buffer {
  if (names.length === 0) return contents;
  const unwanted = new Set(names.map(encodeFolders));
  const lines = contents.toString('latin1').split('\n');
  return Buffer.from(lines.filter((line) => !unwanted.has(line)).join('\n'), 'latin1');
}
