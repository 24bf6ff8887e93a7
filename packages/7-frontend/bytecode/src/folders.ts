/** Where bytecode is kept. That of the Node that installed the package lies beside the bundles. */
import { isAbsolute, join } from 'node:path';
import { crc32 } from 'node:zlib';

/** This file is in one of the `runtimeFolders` while a recording runs, and stays if that fails. */
export const RECORDING_MARK = 'recording';

export function bytecodeFile(folder: string): string {
  return join(folder, 'cli.bytecode');
}

/** For bytecode that is recorded later: a folder in the package, and one in the user's cache for when that is read-only. */
export function runtimeFolders(packageFolder: string, runtime: string, env: NodeJS.ProcessEnv): string[] {
  const { XDG_CACHE_HOME, HOME } = env;
  const belowHome = process.platform === 'darwin' ? 'Library/Caches' : '.cache';
  const cache = [XDG_CACHE_HOME, HOME && join(HOME, belowHome)].find((folder) => folder && isAbsolute(folder));
  const name = crc32(runtime).toString(16);
  return [join(packageFolder, 'bytecode', name), ...(cache ? [join(cache, 'shoal-bytecode', name)] : [])];
}
