/** Bundles the program and its worker. One CommonJS file starts much faster than a tree of modules. */
import { chmodSync } from 'node:fs';
import { build } from 'esbuild';

await build({
  entryPoints: { shoal: 'src/main.ts', worker: '../packages/repo/src/worker.ts' },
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
  logLevel: 'warning',
});
chmodSync('dist/shoal.cjs', 0o755);
