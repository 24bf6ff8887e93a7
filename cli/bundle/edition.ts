import { basename, resolve } from 'node:path';
import type { Plugin } from 'esbuild';

const LEFT_OUT = `import { BeyondEdition } from './editions.ts';
export const command = undefined;
throw new BeyondEdition();`;

/** Leaves all commands but `kept` out of the bundle. */
export function onlyCommands(kept: readonly string[]): Plugin {
  return {
    name: 'only-commands',
    setup(build) {
      build.onResolve({ filter: /^\.\.\/commands\// }, ({ path, kind }) =>
        kind === 'dynamic-import' && !kept.includes(basename(path, '.ts'))
          ? { path: 'command', namespace: 'left-out' }
          : undefined,
      );
      build.onLoad({ filter: /./, namespace: 'left-out' }, () => ({ contents: LEFT_OUT, resolveDir: resolve('src') }));
    },
  };
}
