import crypto from 'node:crypto';
import type { Plugin } from 'esbuild';

/** A module that loads when one of these functions is first called. */
function lazyModule(name: string, functions: readonly string[]): string {
  const forward = (key: string) =>
    `export const ${key} = (...args) => (loaded ??= require('${name}')).${key}(...args);`;
  return ['let loaded;', ...functions.map(forward)].join('\n');
}

const CRYPTO_FUNCTIONS = Object.keys(crypto).filter((name) => /^(create|hash$|random)/.test(name));

const REPLACEMENTS: Readonly<Record<string, string>> = {
  // esbuild would copy every property of the module for each file that imports it.
  'node:fs': `export default require('node:fs');`,
  // It is slow to load, and a quick command hashes nothing.
  'node:crypto': lazyModule('node:crypto', CRYPTO_FUNCTIONS),
};

/** Replaces those of Node's modules that would otherwise slow every start. */
export const lightBuiltins: Plugin = {
  name: 'quick-start',
  setup(build) {
    build.onResolve({ filter: /^node:(fs|crypto)$/ }, ({ path, kind }) =>
      kind === 'import-statement' ? { path, namespace: 'light-builtin' } : undefined,
    );
    build.onLoad({ filter: /./, namespace: 'light-builtin' }, ({ path }) => ({ contents: REPLACEMENTS[path] ?? '' }));
  },
};
