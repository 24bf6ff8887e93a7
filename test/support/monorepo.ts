import fs from 'node:fs';
import type { Sandbox } from './sandbox.ts';

/** Bytes that do not compress, the same on every run. */
export function noise(size: number, seed = 1) {
  let state = seed;
  return Buffer.from(
    Array.from({ length: size }, () => {
      state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
      return state >>> 24;
    }),
  );
}

export const LINES = Array.from({ length: 200 }, (_, i) => `line ${i}\n`).join('');

/**
 * A small server repository with everything that is awkward to check out. Returns its ssh URL.
 *
 *     0 - 1 - 2 - 3 ----- 5 - 6 - 7     default, with the tag v1 on 1 and the bookmark feature on 3
 *              \         /
 *               4 ------'--- 8          stable
 */
export function makeAwkwardRepo(box: Sandbox, name = 'mono', ...initArgs: string[]) {
  const url = box.initServer(name, ...initArgs);
  const at = (file: string) => box.path(name, file);
  box.write(`${name}/run.sh`, '#!/bin/sh\n', 0o755);
  fs.symlinkSync('src/main.c', at('link'));
  fs.symlinkSync('/nowhere', at('dangling'));
  fs.writeFileSync(Buffer.concat([Buffer.from(at('caf')), Buffer.of(0xe9)]), 'not UTF-8\n');
  box.commit(name, 'start', {
    'src/main.c': LINES,
    'src/old.c': `old\n${LINES}`,
    'src/twin-a': 'twins\n',
    'src/twin-b': 'twins\n',
    'data.bin': noise(70_000),
    empty: '',
    marked: '\x01\nlooks like a copy header\n',
    'to-folder': 'a file first\n',
    'to-link': 'a file first\n',
    'to-file/inner/leaf': 'a folder first\n',
    'odd/with space & "quotes" $HOME;,=:%41': 'odd\n',
    'odd/-rf': 'dash\n',
    'odd/日本語.txt': 'unicode\n',
    'odd/AUX.i/trailing. ': 'reserved\n',
    [`odd/${'Long'.repeat(40)}/leaf`]: 'long\n',
  });
  box.hg(name, 'rename', 'src/old.c', 'src/new.c');
  box.hg(name, 'copy', 'marked', 'marked-copy');
  box.commit(name, 'rename and copy', { 'src/main.c': `first\n${LINES}` });
  box.hg(name, 'tag', '--rev', '1', 'v1');
  box.hg(name, 'rename', 'src/new.c', 'src/newer.c');
  box.commit(name, 'rename again', { 'src/main.c': `first and second\n${LINES}` });
  box.hg(name, 'bookmark', '--inactive', 'feature');
  box.hg(name, 'update', '2');
  box.hg(name, 'branch', 'stable');
  box.commit(name, 'fix on stable', { 'src/new.c': `old\n${LINES}fix\n`, 'src/main.c': `first\n${LINES}last\n` });
  box.hg(name, 'update', '3');
  box.hg(name, 'merge', '--tool', ':merge', 'stable');
  box.commit(name, 'merge stable');
  for (const file of ['to-folder', 'to-link', 'to-file', 'link']) fs.rmSync(at(file), { recursive: true });
  fs.symlinkSync('src', at('to-link'));
  fs.chmodSync(at('run.sh'), 0o644);
  fs.chmodSync(at('empty'), 0o755);
  box.commit(name, 'change kinds', { 'to-folder/leaf': 'now\n', 'to-file': 'now\n', 'link/leaf': 'was a link\n' });
  box.commit(name, 'remove', { odd: null, 'data.bin': noise(50_000, 2) });
  box.hg(name, 'update', 'stable');
  box.commit(name, 'more on stable', { 'stable.txt': 'stable\n' });
  box.hg(name, 'update', 'default');
  return url;
}

/** `count` small files that all differ, spread over folders. */
export function manyFiles(count: number, version = '') {
  return Object.fromEntries(
    Array.from({ length: count }, (_, i) => [`d${i % 20}/f${i}`, `${version}file ${i}\n${LINES}`]),
  );
}
