/** Bundles the program, its worker and its daemon. One CommonJS file starts much faster than a tree of modules. */
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { type BuildOptions, build } from 'esbuild';
import { BYTECODE_FILE, loadProgram } from './src/compiled.ts';

/** The daemon's version holds this, to be replaced by a hash of the build. */
const BUILD_PLACEHOLDER = 'UNHASHED-BUILD';
const BUILD_HASH_LENGTH = 12;

const OPTIONS = {
  outdir: 'dist',
  outExtension: { '.js': '.cjs' },
  bundle: true,
  platform: 'node',
  format: 'cjs',
  target: 'node20.19',
  external: [
    '@parcel/watcher',
    // These find files of their own at run time.
    ...['@toondepauw/node-zstd', 'piscina', 'yargs'],
    // These are large and seldom needed, and every start would have to parse them.
    ...['pako', 'tar-stream', 'yazl'],
  ],
  // Code that comes from bytecode cannot call `import()`.
  supported: { 'dynamic-import': false },
  logLevel: 'warning',
  write: false,
} satisfies BuildOptions;

const builds = await Promise.all([
  build({
    ...OPTIONS,
    entryPoints: {
      shoal: 'src/launcher.ts',
      worker: '../packages/repo/src/worker.ts',
      daemon: '../daemon/src/main.ts',
    },
  }),
  build({
    ...OPTIONS,
    entryPoints: { cli: 'src/main.ts' },
    banner: { js: '(function (require, __dirname) {' },
    footer: { js: '})' },
  }),
]);
const outputs = builds.flatMap(({ outputFiles }) => outputFiles);
const hash = outputs.reduce((sum, { contents }) => sum.update(contents), createHash('sha1')).digest('hex');

// V8 takes bytecode for any source of the right length, so the old must not outlive its program.
fs.rmSync(`dist/${BYTECODE_FILE}`, { force: true });
fs.mkdirSync('dist', { recursive: true });
for (const { path, text } of outputs)
  fs.writeFileSync(path, text.replaceAll(BUILD_PLACEHOLDER, hash.slice(0, BUILD_HASH_LENGTH)));
fs.chmodSync('dist/shoal.cjs', 0o755);

setFlagsFromString('--no-lazy');
const { script } = loadProgram(resolve('dist'), createRequire(import.meta.url));
// Bytecode records the flags, which must be those of an ordinary start.
setFlagsFromString('--lazy');
fs.writeFileSync(`dist/${BYTECODE_FILE}`, script.createCachedData());
