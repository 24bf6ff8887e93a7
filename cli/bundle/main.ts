/** Bundles the program, its worker, its daemon and the library. One CommonJS file starts much faster than a tree of modules. */

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { type BuildOptions, build, type Plugin } from 'esbuild';
import { dependencies, optionalDependencies } from '../../package.json';
import { EDITION_NAMES, EDITIONS } from '../src/launch/editions.ts';
import { PROGRAMS, type Program } from '../src/launch/programs.ts';
import { writeDeclarations } from './declarations.ts';
import { onlyCommands } from './edition.ts';
import { lightBuiltins } from './light-builtins.ts';
import { thirdPartyNotices } from './notices.ts';

/** The daemon's version and the label of bytecode hold this, to be replaced by a hash of the build. */
const BUILD_PLACEHOLDER = 'UNHASHED-BUILD';
const BUILD_HASH_LENGTH = 12;

const OPTIONS = {
  outdir: 'dist',
  outExtension: { '.js': '.cjs' },
  bundle: true,
  platform: 'node',
  format: 'cjs',
  target: 'node20.19',
  // Some dependencies find files of their own at run time. The rest are large and seldom needed, and every start would have to read them.
  external: Object.keys({ ...dependencies, ...optionalDependencies }),
  // Code that comes from bytecode cannot call `import()`.
  supported: { 'dynamic-import': false },
  logLevel: 'warning',
  write: false,
  metafile: true,
} satisfies BuildOptions;

/** For `loadProgram`. */
function buildProgram(name: Program, entry: string, ...plugins: Plugin[]) {
  return build({
    ...OPTIONS,
    entryPoints: { [name]: entry },
    plugins: [lightBuiltins, ...plugins],
    // Every start reads the whole file. Names stay, for the sake of stack traces.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
    banner: { js: '(function (require, __dirname, otherwise) {' },
    footer: { js: '})' },
  });
}

const builds = await Promise.all([
  build({
    ...OPTIONS,
    entryPoints: {
      shoal: 'src/entries/launcher.ts',
      worker: 'src/entries/worker.ts',
      watchdog: 'src/entries/watchdog.ts',
      daemon: 'src/entries/daemon.ts',
      index: '../api/src/index.ts',
      'warm-up': 'src/entries/warm-up.ts',
    },
    minifyWhitespace: true,
    lineLimit: 200,
  }),
  buildProgram('cli', 'src/entries/program.ts'),
  buildProgram('shortcut', 'src/entries/shortcut.ts'),
  ...EDITION_NAMES.map((name) => buildProgram(name, 'src/entries/program.ts', onlyCommands(EDITIONS[name]))),
]);
// esbuild labels each module with its path, whose first folders only add to what every start must read.
const outputs = builds
  .flatMap(({ outputFiles }) => outputFiles)
  .map(({ path, text }) => ({ path, text: text.replace(/"\.\.\/packages\/[\w-]+\//g, '"') }));
const hash = outputs.reduce((sum, { text }) => sum.update(text), createHash('sha1')).digest('hex');
const notices = thirdPartyNotices(
  builds.map(({ metafile }) => metafile),
  process.cwd(),
);

fs.rmSync('dist', { recursive: true, force: true });
fs.mkdirSync('dist', { recursive: true });
for (const { path, text } of outputs)
  if (PROGRAMS.some((name) => path.endsWith(`/${name}.cjs`)) && Buffer.byteLength(text) !== text.length)
    throw new Error(`${path} is read as ASCII, and is not`);
for (const { path, text } of outputs)
  fs.writeFileSync(path, text.replaceAll(BUILD_PLACEHOLDER, hash.slice(0, BUILD_HASH_LENGTH)));
fs.writeFileSync('dist/THIRD-PARTY-NOTICES.txt', notices);
writeDeclarations('../api/src', 'dist/types');
fs.chmodSync('dist/shoal.cjs', 0o755);

execFileSync(process.execPath, ['dist/warm-up.cjs'], { stdio: 'inherit' });
