/** Bundles the program, its worker, its daemon and the library. One CommonJS file starts much faster than a tree of modules. */

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { type BuildOptions, build } from 'esbuild';
import { dependencies, optionalDependencies, version } from '../../package.json';
import { SERVER_LOST } from '../src/protocol/messages.ts';
import { writeDeclarations } from './declarations.ts';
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
  // Some dependencies find files of their own at run time. The rest are large and seldom needed, and every start would
  // have to read them.
  external: Object.keys({ ...dependencies, ...optionalDependencies }),
  // Code that comes from bytecode cannot call `import()`.
  supported: { 'dynamic-import': false },
  logLevel: 'warning',
  write: false,
  metafile: true,
} satisfies BuildOptions;

/** Every start reads these files whole. Names stay, for the sake of stack traces. */
const QUICK_START = { plugins: [lightBuiltins], minifyWhitespace: true, minifySyntax: true, lineLimit: 200 };

/** `shoal.cjs` is a shell script too. To Node, its first lines are two strings and a comment. */
function shellScript(): string {
  const script = fs
    .readFileSync('src/launch/launcher.sh', 'utf8')
    .replace(/^ *#.*\n/gm, '')
    .replace('SHOAL_VERSION', `${version}+${BUILD_PLACEHOLDER}`)
    .replace('SHOAL_SERVER_LOST', SERVER_LOST);
  if (script.includes('*/')) throw new Error('launcher.sh would end the comment that holds it');
  return `#!/bin/sh\n':' //; set -f\n':' /*; set +f\n${script}*/`;
}

const builds = await Promise.all([
  build({
    ...OPTIONS,
    entryPoints: {
      server: 'src/entries/server.ts',
      worker: 'src/entries/worker.ts',
      watchdog: 'src/entries/watchdog.ts',
      daemon: 'src/entries/daemon.ts',
      index: '../api/src/index.ts',
      'warm-up': 'src/entries/warm-up.ts',
    },
    minifyWhitespace: true,
    lineLimit: 200,
  }),
  build({
    ...OPTIONS,
    ...QUICK_START,
    entryPoints: { shoal: 'src/entries/launcher.ts' },
    banner: { js: shellScript() },
  }),
  // For `loadProgram`.
  build({
    ...OPTIONS,
    ...QUICK_START,
    entryPoints: { cli: 'src/entries/program.ts' },
    banner: { js: '(function (require, __dirname, module) {' },
    footer: { js: 'return module.exports})' },
  }),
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
  if (path.endsWith('/cli.cjs') && Buffer.byteLength(text) !== text.length)
    throw new Error(`${path} is read as ASCII, and is not`);
for (const { path, text } of outputs)
  fs.writeFileSync(path, text.replaceAll(BUILD_PLACEHOLDER, hash.slice(0, BUILD_HASH_LENGTH)));
fs.writeFileSync('dist/refuse-password.sh', fs.readFileSync('bundle/refuse-password.sh'), { mode: 0o755 });
fs.writeFileSync('dist/THIRD-PARTY-NOTICES.txt', notices);
writeDeclarations('../api/src', 'dist/types');
fs.chmodSync('dist/shoal.cjs', 0o755);

execFileSync(process.execPath, ['dist/warm-up.cjs'], { stdio: 'inherit' });
