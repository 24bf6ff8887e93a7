/** Bundles the program, its worker and its daemon. One CommonJS file starts much faster than a tree of modules. */
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { type BuildOptions, build } from 'esbuild';
import { quickStart } from './quick-start.ts';
import { bytecodeFile, loadProgram, type Program } from './src/compiled.ts';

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
    ...['@photostructure/sqlite', '@toondepauw/node-zstd', 'pino', 'piscina', 'yargs'],
    // These are large and seldom needed, and every start would have to parse them.
    ...['ioredis', 'pako', 'prom-client', 'tar-stream', 'yazl'],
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
      worker: 'src/worker-main.ts',
      daemon: 'src/daemon-main.ts',
    },
  }),
  build({
    ...OPTIONS,
    entryPoints: { cli: 'src/main.ts', shortcut: 'src/shortcut/ask.ts' },
    plugins: [quickStart],
    // Every start reads the whole file. Names stay, for the sake of stack traces.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
    banner: { js: '(function (require, __dirname, otherwise) {' },
    footer: { js: '})' },
  }),
]);
const outputs = builds.flatMap(({ outputFiles }) => outputFiles);
const hash = outputs.reduce((sum, { contents }) => sum.update(contents), createHash('sha1')).digest('hex');

// V8 takes bytecode for any source of the right length, so the old must not outlive its program.
for (const program of ['cli', 'shortcut'] as const) fs.rmSync(bytecodeFile('dist', program), { force: true });
fs.mkdirSync('dist', { recursive: true });
for (const { path, text } of outputs)
  fs.writeFileSync(path, text.replaceAll(BUILD_PLACEHOLDER, hash.slice(0, BUILD_HASH_LENGTH)));
fs.chmodSync('dist/shoal.cjs', 0o755);

// Bytecode for the whole program takes as long to load as its source does to parse. So it is recorded after one quick
// command, and holds what that command ran.
const sample = fs.mkdtempSync(join(tmpdir(), 'shoal-build-'));
fs.mkdirSync(join(sample, 'clone/.hg/store'), { recursive: true });
fs.writeFileSync(join(sample, 'clone/.hg/requires'), 'revlogv1\nstore\n');
process.env.HGRCPATH = '';
process.argv.splice(2, Infinity, 'status', '--no-daemon', '--repository', join(sample, 'clone'));
const load = (program: Program) => loadProgram(resolve('dist'), program, createRequire(import.meta.url));
const [cli, shortcut] = [load('cli'), load('shortcut')];
process.on('exit', () => {
  fs.rmSync(sample, { recursive: true });
  fs.writeFileSync(bytecodeFile('dist', 'cli'), cli.script.createCachedData());
  fs.writeFileSync(bytecodeFile('dist', 'shortcut'), shortcut.script.createCachedData());
});
// A dead socket makes the shortcut run all of its request.
process.env.XDG_RUNTIME_DIR = sample;
fs.mkdirSync(join(sample, 'shoal'), 0o700);
fs.writeFileSync(join(sample, 'shoal/dead.sock'), '');
shortcut.run(cli.run);
