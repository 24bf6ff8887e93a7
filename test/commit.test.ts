import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { expectHgVerifies, expectSameAsHg, hg7Differs, makeClonePair, Sandbox } from './support/index.ts';
import { OFFLINE } from './support/settings.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());
beforeAll(() => makeClonePair(box, 'pair'));

const editor = (script) => ['--config', `ui.editor=sh -c '${script}' -`];

test('commits have the hashes that hg gives them, with no server', () => {
  expectSameAsHg(box, 'pair/work', [
    'commit -m nothing',
    `$ echo more >> a; chmod +x b; rm c; ln -s a link; printf '\\1\\nmarked' > marked; : > empty; echo x > "$(printf 'caf\\351 $x')"`,
    [
      ...OFFLINE,
      'commit',
      '-qA',
      '-m',
      '\n\n  first \t\r\n\rsecond é\u00a0 \n\n',
      '-u',
      '  Jö <j@example.org> ',
      '-d',
      '2020-02-03 04:05 +0530',
    ],
    '$ echo 1 >> a; echo 1 >> dir/d; echo 1 >> dir/e; touch stray; rm b; printf "from\\r\\na file\\n" > ../message',
    'commit -m x stray',
    'commit -m x b',
    'commit -m x nosuch',
    'commit -v -l ../message dir -X dir/e',
    "commit -m secret -s -I dir -d '5 -3600'",
    'commit -m x dir',
    'commit -A -m x a nosuch',
    'commit -m x -X a',
    "branch 'back\\slash é'",
    'commit -m branch a',
    'commit -m closed --close-branch',
    'commit -m again --close-branch',
    'commit -A -m reopened',
  ]);
});

test('copies, and the files that a merge lists', () => {
  const onlyShoalPushes = hg7Differs(
    'after its own push of this merge, its log fails an integrity check on the server',
  );
  const clone = expectSameAsHg(box, 'pair/work', [
    '$ hg mv -q a moved; hg cp -f b c; hg rm dir/d; echo left > both; hg add both',
    'commit -m left',
    '$ hg up -q 0; echo right >> a; chmod +x dir/e; hg mv b b2; echo right > both; hg add both',
    'commit -m right',
    '$ hg merge -q -t :union 1 >/dev/null 2>&1',
    'commit -m partial both',
    'commit -m merge',
    '$ echo amended >> b2',
    'commit --amend -m merged',
    'commit --amend -m reworded',
    ...(onlyShoalPushes ? [] : ['push']),
  ]);
  if (onlyShoalPushes) box.shoal(clone, 'push');
  expectHgVerifies(box, `${clone}/../server`);
  expect(box.hg(`${clone}/../server`, 'log', '-r', 'tip', '-T', '{desc}')).toBe('reworded');
});

test('the editor, and a message that survives a failure', () => {
  const clone = expectSameAsHg(box, 'pair/work', [
    '$ echo 1 >> a; rm b; touch new',
    'bookmark mark',
    ['commit', '-A', ...editor('cat "$1"; echo $HGEDITFORM $HGUSER')],
    ['commit', ...editor('exit 3')],
    ['commit', '--config', 'hooks.pretxncommit=false', ...editor('echo precious >> "$1"')],
    'commit -l .hg/last-message.txt',
    ['commit', '--amend', '-A', ...editor('cat "$1"; echo more >> "$1"')],
  ]);
  expect(box.read(`${clone}/.hg/last-message.txt`)).toBe('precious\n\n\nmore\n');
});

test('amend keeps later changesets, and hg can read its backup', () => {
  const clone = expectSameAsHg(box, 'pair/work', [
    'commit --amend -m public',
    '$ hg mv a moved; echo 1 >> b; echo 1 >> c; echo "0000000000000000000000000000000000000000 old" > .hgtags',
    'commit -A -m one',
    'bookmark mark',
    '$ hg up -q 0; echo 2 >> dir/d; hg ci -qsm later; hg tag -r 0 v1; hg book later; hg up -q mark',
    'commit --amend -m one',
    '$ hg mv moved again; echo b > b; hg rm c .hgtags; echo 1 >> dir/e',
    'commit --amend -m two -X dir -u other',
    '$ hg unbundle .hg/strip-backup/*-amend.hg',
    'push -f',
  ]);
  expect(fs.readdirSync(box.path(clone, '.hg/strip-backup'))).toHaveLength(1);
});

test('a strip that is killed after its cut is finished by recover', () => {
  box.copy('pair/work', 'killed');
  box.write('killed/a', 'one');
  box.shoal('killed', 'commit', '-m', 'one');
  box.write(
    'die.cjs',
    `const fs = require('fs'), cut = fs.ftruncateSync;
     fs.ftruncateSync = (fd, size) => { cut(fd, size); if (size > 0) process.kill(process.pid, 'SIGKILL'); };`,
  );
  const env = { NODE_OPTIONS: `--require ${box.path('die.cjs')}` };
  expect(box.runShoal('killed', ['--no-daemon', 'commit', '--amend', '-m', 'two'], { env }).status).toBe(null);
  box.shoal('killed', 'recover');
  expect(box.hg('killed', 'log', '-r', 'all() + .', '-T', '{desc} {phase}\n')).toBe('base public\ntwo draft\n');
  expect(box.shoal('killed', 'status')).toBe('');
});

test('the author comes from HGUSER, ui.username or EMAIL', () => {
  box.copy('pair/work', 'users');
  const commit = (env, ...args) =>
    box.runShoal('users', ['commit', '-m', 'x', '--config', 'ui.allowemptycommit=1', ...args], { env });
  commit({ HGUSER: undefined, EMAIL: 'mail', WHO: 'who' }, '--config', 'ui.username=$WHO else');
  commit({ HGUSER: undefined, EMAIL: 'mail' });
  expect(commit({ HGUSER: '' }).stderr).toContain('abort: no username supplied');
  expect(commit({}, '-u', 'two\nlines').stderr).toBe("abort: username 'two\\nlines' contains a newline\n");
  expect(commit({}, '-d', '1 99999').stderr).toContain('impossible time zone offset: 99999');
  expect(box.hg('users', 'log', '-r', '1:', '-T', '{author},')).toBe('who else,mail,');
});

test('branches, bookmarks, tags and phases', () => {
  expectSameAsHg(box, 'pair/work', [
    'bookmarks',
    'bookmark one two',
    'bookmark default',
    'bookmark 12',
    'tag v1 v2',
    'bookmark -r 0 one',
    'bookmark two',
    'bookmark -m . é',
    'bookmarks',
    'bookmarks -T json',
    'bookmark -d one nosuch',
    'bookmark -i',
    'tag v1',
    'tag -f v1',
    'tag --remove v2',
    'tag --remove v2',
    'tag -r 0 v2',
    'tag -l mine',
    'tag --remove mine',
    'tag a:b',
    'branch new',
    'tag -m moved new',
    'branch default',
    'branch -C',
    'phase -s 3',
    'phase -v -fs 3',
    'phase -p 1',
    'phase 0:4',
  ]);
});
