import { basename, resolve } from 'node:path';
import type { Plugin } from 'esbuild';

/** The module that takes the place of each command that an edition lacks. */
const LEFT_OUT = `import { CommandNotInEdition } from './editions.ts';
export const command = undefined;
throw new CommandNotInEdition();`;

/** The table loads each command with an `import()` of its file. */
const COMMAND_TABLE = '/commands/src/table/';

/** Leaves all commands but `kept` out of the bundle. */
export function onlyCommands(kept: readonly string[]): Plugin {
  return {
    name: 'only-commands',
    setup(build) {
      build.onResolve({ filter: /^\.\.\/\w+\.ts$/ }, ({ path, kind, importer }) =>
        kind === 'dynamic-import' && importer.includes(COMMAND_TABLE) && !kept.includes(basename(path, '.ts'))
          ? { path: 'command', namespace: 'left-out' }
          : undefined,
      );
      build.onLoad({ filter: /./, namespace: 'left-out' }, () => ({
        contents: LEFT_OUT,
        resolveDir: resolve('src/launch'),
      }));
    },
  };
}
