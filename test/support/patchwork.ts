import fs from 'node:fs';
import { noise } from './monorepo.ts';
import { hgBatch } from './oracle.ts';
import type { Sandbox } from './sandbox.ts';

const FUNCTIONS = ['alpha', 'beta', 'gamma', 'delta'].map(
  (name) => `int ${name}(void)\n{\n\tint n = 0;\n\n\tn += step("${name}");\n\tn *= 2;\n\n\treturn n;\n}\n\n`,
);
export const PROGRAM = FUNCTIONS.join('');

/**
 * A server repository whose texts are awkward to compare. Returns its ssh URL.
 *
 *     0 - 1 - 2 - 3 ----- 5 - 6 - 7 - 8     default, with the tag v1 on 1
 *              \         /    \
 *               4 ------'      9            stable; 9 makes the same revision of notes.txt as 7
 */
export function makePatchworkRepo(box: Sandbox, name = 'full') {
  const url = box.initServer(name);
  let day = 0;
  const commit = (
    message: string,
    user: string,
    files: Record<string, string | Buffer | null>,
    ...before: string[][]
  ) => {
    const inRepo = (args: string[]) => ['--cwd', name, ...args];
    const prepared = before.length > 0 ? hgBatch(box, before.map(inRepo)) : [];
    for (const { status, stderr } of prepared) if (status !== 0) throw new Error(stderr);
    box.commit(
      name,
      message,
      files,
      '--user',
      user,
      '--date',
      `${1_500_000_000 + day++ * 90_000} ${(day % 3) * 3600 - 3600}`,
    );
  };
  const [ada, zoe] = ['Ada Example <ada@example.org>', '山田 Zoë'];
  const first = PROGRAM.replace('"alpha"', '"größer"');
  const second = first
    .replace('"beta");', '"beta");  ')
    .replace('\tn += step("gamma")', '    n  +=  step("gamma")')
    .replace('int delta', '\n\nint delta');

  box.write(`${name}/run.sh`, '#!/bin/sh\n', 0o755);
  fs.symlinkSync('src/main.c', box.path(name, 'link'));
  commit('start', ada, {
    'src/main.c': PROGRAM,
    'src/old.c': `/* old */\n${PROGRAM}`,
    'notes.txt': 'one\ntwo\nthree',
    'docs/日本語 notes.txt': 'こんにちは\nvoilà\n',
    'latin.txt': Buffer.from('caf\xe9\n', 'latin1'),
    'dos.txt': 'one\r\ntwo\r\n',
    'data.bin': Buffer.concat([Buffer.from(`step\0${PROGRAM}`), noise(300)]),
    marked: '\x01\nlooks like a copy header\n',
    empty: '',
  });
  const edits = { 'src/main.c': first, 'src/new.c': `/* new */\n${PROGRAM}`, 'notes.txt': 'one\n2\nthree' };
  commit(
    'Rename, copy: größer\n\nWith a body.',
    zoe,
    edits,
    ['rename', 'src/old.c', 'src/new.c'],
    ['copy', 'notes.txt', 'copy.txt'],
  );
  box.hg(name, 'tag', '--rev', '1', '--date', '1500100000 0', 'v1');
  commit('white space', ada, { 'src/main.c': second }, ['rename', 'src/new.c', 'lib/newer.c']);
  const fixes = { 'src/main.c': `${first}/* fix */\n`, 'src/new.c': `/* new */\n${PROGRAM}step\n` };
  commit('fix on stable', zoe, fixes, ['update', '2'], ['branch', 'stable']);
  commit('merge stable', ada, {}, ['update', '3'], ['merge', '--tool', ':merge', 'stable']);
  fs.chmodSync(box.path(name, 'run.sh'), 0o644);
  fs.rmSync(box.path(name, 'link'));
  commit('change kinds', ada, {
    link: 'now a file\n',
    'data.bin': Buffer.from(`step\0${first}`),
    'new.bin': '\0',
    'new-empty': '',
    empty: null,
    'dos.txt': 'one\r\n2\r\n',
    'docs/日本語 notes.txt': 'こんにちは 世界\nvoilà \n',
    'latin.txt': Buffer.from('caf\xe9s\n', 'latin1'),
  });
  commit('end the line', zoe, { 'notes.txt': 'one\n2\nthree\n', 'new.bin': null, 'copy.txt': '' });
  commit('add a line', ada, { 'notes.txt': 'one\n2\nthree\nfour\n', 'dos.txt': null });
  commit('end the line too', ada, { 'notes.txt': 'one\n2\nthree\n' }, ['update', '6'], ['branch', '--force', 'stable']);
  box.hg(name, 'update', '8');
  return url;
}
