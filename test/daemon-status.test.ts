import fs from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { manyFiles, Sandbox } from './support/index.ts';
import { configure } from './support/settings.ts';

const box = new Sandbox({ daemon: 'on-demand', commands: 'spawned' });
afterAll(() => box[Symbol.dispose]());

/** Preloaded into the command, to say how many files of the working copy it looked at itself. */
const COUNT_LOOKS = `const fs = require('node:fs');
const { lstatSync } = fs;
const seen = new Set();
fs.lstatSync = (file, ...rest) => (/\\/f\\d+$/.test(file) && seen.add(String(file)), lstatSync(file, ...rest));
process.on('exit', () => fs.writeSync(2, String(seen.size)));
`;

test('with the daemon watching, status looks only at what changed, and is never stale', () => {
  const url = box.initServer('mono');
  box.commit('mono', 'files', manyFiles(60));
  box.shoal('.', 'clone', url, 'clone');
  box.write('count.cjs', COUNT_LOOKS);
  box.run('sh', ['-c', 'touch -d @1000 d*/*'], { cwd: 'clone' });
  box.shoal('clone', 'daemon', 'start');
  const status = (...flags) => {
    const { stdout, stderr } = box.runShoal('clone', ['status', ...flags], {
      env: { NODE_OPTIONS: `--require ${box.path('count.cjs')}` },
    });
    expect(stdout).toBe(box.hg('clone', 'status'));
    return [stdout, Number(stderr)];
  };
  expect([status('--no-daemon'), status()]).toEqual([
    ['', 60],
    ['', 0],
  ]);

  box.write('clone/d1/f1', box.read('clone/d1/f1').replace('file', 'FILE'));
  expect(status()).toEqual(['M d1/f1\n', 1]);
  expect(box.shoal('clone/d1', 'diff', '--git', '.')).toBe(box.hg('clone/d1', 'diff', '--git', '.'));
  expect(box.tryShoal('clone', 'status', 'absent')).toEqual(box.tryShoal('clone', 'status', 'absent', '--no-daemon'));
  configure(box, 'clone', 'hooks.pre-diff=echo hooked');
  expect(box.shoal('clone', 'diff', 'd2')).toBe('hooked\n');
  box.hg('clone', 'commit', '-m', 'by hg');
  fs.renameSync(box.path('clone/d2'), box.path('clone/moved'));
  box.write('clone/.hgignore', 'f22\n');
  expect(status()[0]).toBe('! d2/f2\n! d2/f22\n! d2/f42\n? .hgignore\n? moved/f2\n? moved/f42\n');

  process.kill(JSON.parse(box.shoal('clone', 'daemon', 'status', '-Tjson')).pid, 'SIGKILL');
  box.write('clone/d3/f3', 'while nobody watched');
  expect(status()[0]).toContain('M d3/f3\n');
});
