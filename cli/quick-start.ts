import crypto from 'node:crypto';
import type { Plugin } from 'esbuild';

const CRYPTO_FUNCTIONS = Object.keys(crypto).filter((name) => /^(create|hash$|random)/.test(name));

const STAND_INS: Readonly<Record<string, string>> = {
  // esbuild would copy every property of the module for each file that imports it.
  'node:fs': `export default require('node:fs');`,
  // It is slow to load, and a quick command hashes nothing.
  'node:crypto': `let loaded;\n${CRYPTO_FUNCTIONS.map(
    (name) => `export const ${name} = (...args) => (loaded ??= require('node:crypto')).${name}(...args);`,
  ).join('\n')}`,
};

/** Puts stand-ins before those of Node's modules that would otherwise slow every start. */
export const quickStart: Plugin = {
  name: 'quick-start',
  setup(build) {
    build.onResolve({ filter: /^node:(fs|crypto)$/ }, ({ path, kind }) =>
      kind === 'import-statement' ? { path, namespace: 'stand-in' } : undefined,
    );
    build.onLoad({ filter: /./, namespace: 'stand-in' }, ({ path }) => ({ contents: STAND_INS[path] ?? '' }));
  },
};
