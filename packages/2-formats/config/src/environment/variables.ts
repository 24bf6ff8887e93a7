import { isAbsolute, join } from 'node:path';
import { userHome } from '@shoal/core';

export type Environment = Readonly<Record<string, string | undefined>>;

/** What is needed to expand a path in a setting: the environment and the current folder. */
export interface ProcessEnvironment {
  readonly env: Environment;
  readonly cwd: string;
}

export function homeFolder(env: Environment): string {
  return env.HOME || userHome(process.getuid?.() ?? 0) || '/';
}

/** The folder that an XDG variable names. The standard says to disregard a relative one. */
export function xdgFolder(env: Environment, variable: string, belowHome: string): string {
  const folder = env[variable];
  return folder !== undefined && isAbsolute(folder) ? folder : join(homeFolder(env), belowHome);
}

export function userCacheFolder(env: Environment): string {
  return xdgFolder(env, 'XDG_CACHE_HOME', process.platform === 'darwin' ? 'Library/Caches' : '.cache');
}

/** Expands `$NAME`, `${NAME}` and then a leading `~` or `~user`. What is not defined stays as written. */
export function expandPath(path: string, env: Environment): string {
  return path
    .replace(/\$(?:(\w+)|\{([^}]*)\})/g, (written, bare?: string, braced?: string) => {
      const name = bare ?? braced ?? '';
      return (Object.hasOwn(env, name) ? env[name] : undefined) ?? written;
    })
    .replace(/^~([^/]*)(\/?)/, (written, user: string, slash: string) => {
      const home = user === '' ? homeFolder(env) : userHome(user);
      return home === undefined ? written : home.replace(/\/+$/, '') + slash || '/';
    });
}
