import fs from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { isShare, isSystemError, readIfExists, readLayout } from '@shoal/core';
import { type Environment, expandPath, homeFolder, type ProcessEnvironment, xdgFolder } from './variables.ts';

const SYSTEM_FOLDER = '/etc/mercurial';

/**
 * The files to read outside a repository, lowest precedence first. `EDITOR`, `VISUAL` and `PAGER` rank between the two
 * lists.
 */
export interface SearchPath {
  readonly system: readonly string[];
  readonly user: readonly string[];
}

export function searchPath({ env, cwd }: ProcessEnvironment): SearchPath {
  if (env.HGRCPATH === undefined) {
    const system = [SYSTEM_HGRC, ...(rcFilesIn(join(SYSTEM_FOLDER, 'hgrc.d')) ?? [])];
    return { system, user: userFiles(env) };
  }
  const entries = env.HGRCPATH.split(delimiter).filter((entry) => entry !== '');
  const paths = entries.map((entry) => resolve(cwd, expandPath(entry, env)));
  return { system: [], user: paths.flatMap((path) => rcFilesIn(path) ?? path) };
}

export const SYSTEM_HGRC = join(SYSTEM_FOLDER, 'hgrc');

export function repositoryFiles(root: string, env: Environment): string[] {
  if (env.HGRCSKIPREPO !== undefined) return [];
  const layout = readLayout(root);
  const inherits = isShare(layout) && readIfExists(join(layout.hg, 'requires'))?.includes('share-safe');
  return [
    ...(inherits ? [join(layout.shared, 'hgrc')] : []),
    join(layout.hg, 'hgrc'),
    join(layout.hg, 'hgrc-not-shared'),
  ];
}

export function userFiles(env: Environment): string[] {
  const classic = join(homeFolder(env), '.hgrc');
  if (process.platform === 'darwin') return [classic];
  return [classic, join(xdgFolder(env, 'XDG_CONFIG_HOME', '.config'), 'hg/hgrc')];
}

/** Gives `undefined` for anything but a folder that can be listed. */
function rcFilesIn(folder: string): string[] | undefined {
  try {
    const names = fs.readdirSync(folder).filter((name) => name.endsWith('.rc'));
    return names.sort().map((name) => join(folder, name));
  } catch (error) {
    if (isSystemError(error)) return undefined;
    throw error;
  }
}
