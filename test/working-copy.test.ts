import fs from 'node:fs';
import { layoutOf } from '@shoal/core';
import { copiesOf, DirstateFile, normalEntry, stampOf, trackingOf } from '@shoal/worktree';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hg7Differs, hgBatch, readDirstate, readTree, Sandbox } from './support/index.ts';

const box = new Sandbox();
const lines = (count, word) => Array.from({ length: count }, (_, i) => `${word} ${i}\n`).join('');

const MESS = `echo more >> a; echo B > b; rm c; chmod +x dir/x; echo new > new; mkdir -p fresh/deep empty/inside build
  echo f > fresh/deep/f; echo o > x.o; echo o > build/out; echo é > é; ln -s dir linked; mkfifo pipe
  mkdir -p nested/.hg; echo n > nested/file`;
const IGNORES = String.raw`mkdir -p conf dir/gen include/gen other/include/gen top other/top
  printf '%s\n' '# comment' '\.tmp$  # another' 'glob:*.bak' 'rootglob:top' 'syntax: glob' 'hash\#' 'cache/' 'include/gen' \
    'syntax: nonsense' 're:^dir/\d+$' 'include:conf/more' 'include:conf/absent' 'subinclude:dir/.hgignore' > .hgignore
  printf 'syntax: rootglob\n*.log\n' > conf/more; printf '^gen/\nglob:*.sub\n' > dir/.hgignore; echo 'glob:*.mine' > conf/mine
  mkdir dir/cache; touch a.tmp a.tmpx dir/a.bak top/f other/top/f 'hash#' dir/cache/f dir/12 dir/1x a.log dir/a.log dir/gen/f \
    dir/a.sub a.sub a.mine include/gen/f other/include/gen/f`;

/** Each is a shell script, and then commands that both tools run in clones of their own. `@dir` runs one in a folder. */
const CASES = {
  'status and its selectors': [
    MESS,
    ...['st', 'status -A', 'status -mard', 'status -q', 'status -ui -n0', 'status -c dir', 'status -X dir -I **.o -A'],
    ...[
      '@dir status',
      '@dir status . ../a',
      'status absent a/b x.o pipe empty',
      'status linked/x',
      'status nested/file',
    ],
    ...[
      'status -Tjson',
      'status -T {status}:{path}\\n',
      'status --color=always',
      '@dir status --config commands.status.relative=1',
    ],
  ],
  'status between revisions': [
    `${MESS}; echo a > a`,
    ...['cp dir/y z', 'rm keep', 'status -C', 'status -A --rev 0', 'status -C --rev 0 --rev 1', 'status -C --rev 1:0'],
    ...['status -A --change 1', 'status --rev 0 gone absent', 'status --change 0 --rev 1', 'status -C -Tjson'],
  ],
  'ignore files': [IGNORES, 'status -ui', 'status dir', 'status -i --config ui.ignore.mine=conf/mine', 'add -n'],
  'a bad ignore pattern': ['echo "*.o" > .hgignore', 'status', 'status -m'],
  add: [
    MESS,
    'add new absent a c',
    'add x.o',
    'add -n',
    '@dir add ../fresh',
    ...(hg7Differs('with no names, its add leaves a forgotten file out') ? [] : ['forget b']),
    'add -v',
  ],
  'add with awkward names': [
    `touch A aux.c 'q?' "$(printf 'line\\nbreak')"; rm -r b dir; mkdir b; touch b/in dir`,
    ...['add --config ui.portablefilenames=abort A', 'add A aux.c q?', 'add glob:line*', 'add b/in', 'add dir'],
  ],
  forget: [MESS, 'add new', 'forget', 'forget -n dir', 'forget new a c é absent', 'forget dir', 'forget a', 'status'],
  remove: [MESS, 'add new', 'rm', 'rm a new é fresh absent c', 'rm -n dir', 'rm dir', 'rm -f a new dir', 'rm a'],
  'remove after the fact': ['rm -r dir; rm a', 'rm -A a b', 'rm -A', 'rm -Af b'],
  addremove: [
    `${MESS}; mv long moved; echo edit >> moved; mv dir/y same; cp same twice`,
    ...[
      'addremove -n',
      'addremove -n -s 0',
      'addremove -s x',
      'addremove -s 101',
      '@dir addremove -n ../same y ../absent ../x.o',
    ],
    ...['forget keep', 'addremove -s 80'],
  ],
  copy: [
    'echo u > untracked; echo n > new; rm c; mkdir to',
    ...[
      'add new',
      'cp a a2',
      'cp a2 a3',
      'cp a b',
      'cp -f a b',
      'cp a untracked',
      'cp -A a untracked',
      'cp -A a absent',
    ],
    ...[
      'cp new new2',
      'cp c c2',
      'cp dir to',
      'cp dir made',
      'cp link tool to',
      'cp a b absent',
      'cp a absent/',
      'cp absent z',
    ],
    ...['cp -n glob:dir/* to', 'cp dir/x made/x to', 'cp --forget a2 keep', 'cp a', 'cp a ../outside'],
  ],
  move: [
    'mv long done; mkdir to; mv other to/',
    ...[
      'mv a z',
      'mv z a',
      'mv b z',
      'move z zz',
      'mv b again',
      'mv -A long done',
      'mv -A other to',
      'mv -n dir elsewhere',
    ],
    ...['@dir rename sub ../up', 'mv dir to -X **y', 'mv -f tool keep', 'mv -v link to'],
  ],
  revert: [
    MESS,
    ...['add new', 'mv long moved', 'forget keep', 'rm tool link', 'revert', 'revert -n --all', 'revert moved'],
    ...['revert -v a é dir/y absent x.o empty fresh', 'revert -C b', 'revert --all'],
  ],
  'revert to another revision': [
    'echo mine > a; echo mine > later; echo mine > gone; echo n > new',
    ...[
      'add new',
      'revert -r 0',
      'revert -d <1990-01-01 -n a',
      'revert -r 0 --all',
      'status -C',
      'revert -r 2 --all',
      'status -C',
    ],
  ],
  'an uncommitted merge': [
    'echo mine > c; hg commit -d "0 0" -m side; hg merge 2',
    ...[
      'status -C',
      'forget b kept',
      'status',
      'add b kept',
      'revert b',
      'revert -r .',
      'revert -r 2 c',
      'revert -r . --all',
    ],
  ],
  'revert into a folder of backups': ['echo mine > dir/x', 'revert dir --config ui.origbackuppath=saved'],
  purge: [
    MESS,
    'purge',
    'purge --no-confirm -p',
    'purge --no-confirm -0 --all',
    'clean --no-confirm -v fresh',
    'purge --no-confirm --dirs',
    'purge -i --no-confirm --files',
    'purge --config extensions.purge= -v',
  ],
};

/** By case: how Mercurial 7 differs, and the lines of the transcript that show it. */
const HG7_DIFFERENCES = {
  'status and its selectors': ['it passes over a fifo in silence', /^pipe: unsupported.*\n/gm],
  'ignore files': ['it reads `include/gen` in an ignore file as a plain glob', /^.*other\/include\/gen\/f\n/gm],
  remove: ['it warns in another order', /^not removing fresh.*\n/gm],
};

function parse(clone, command) {
  const [, folder = '', rest] = /^(?:@(\S+) )?(.*)$/.exec(command);
  return { cwd: box.path(clone, folder), args: rest.split(' ') };
}

/** A hint that names a command names the tool, only shoal explains a bad pattern, and only hg has `--at-rev`. */
function outcome(clone, command, { status, stdout, stderr }) {
  const text = (output) =>
    output
      .replaceAll(box.path(clone), 'ROOT')
      .replaceAll("'shoal ", "'hg ")
      .replace(/^\((nothing to repeat|.*--at-rev.*)\)\n/m, '');
  return `$ ${command}\n${text(stdout)}${text(stderr)}[${status & 0xff}]\n`;
}

function stateOf(clone) {
  fs.rmSync(box.path(clone, 'pipe'), { force: true });
  const { entries } = readDirstate(box.path(clone));
  const tracking = Object.fromEntries([...entries].map(([path, entry]) => [path, trackingOf(entry)]));
  return { tree: readTree(box.path(clone)), tracking, copies: copiesOf(entries) };
}

function prepare(clone, script) {
  box.copy('template', clone);
  expect(box.run('sh', ['-ec', script], { cwd: clone })).toMatchObject({ status: 0 });
}

beforeAll(() => {
  const url = box.initServer('server');
  box.write('server/tool', '#!/bin/sh\n', 0o755);
  fs.symlinkSync('a', box.path('server/link'));
  const files = { a: 'a\n', b: 'b\n', c: 'c\n', keep: 'k\n', gone: 'g\n', long: lines(20, 'line'), 'other/o': 'o\n' };
  const folder = { 'dir/x': 'x\n', 'dir/y': 'y\n', 'dir/sub/z': 'z\n', '.hgignore': 'syntax: glob\n*.o\nbuild\n' };
  box.commit('server', 'zero', { ...files, ...folder }, '-d', '0 0');
  box.commit('server', 'one', { a: 'A\n', gone: null, renamed: 'g\n', later: 'l\n' });
  box.commit('server', 'two', { b: 'bb\n', keep: null, kept: 'k\n' });
  box.shoal('.', 'clone', '-u', '1', url, 'template');
  box.shoal('template', 'prefetch', '-r', 'all()');
});
afterAll(() => box[Symbol.dispose]());

describe('the same as hg', () => {
  const cases = Object.entries(CASES).map(([name, [script, ...commands]], i) => ({ name, script, commands, i }));
  const transcripts = cases.map(() => '');

  beforeAll(() => {
    for (const { script, i } of cases) prepare(`hg${i}`, script);
    const steps = cases.flatMap(({ commands, i }) =>
      commands.map((command) => ({ command, i, ...parse(`hg${i}`, command) })),
    );
    const results = hgBatch(
      box,
      steps.map(({ cwd, args }) => ['--cwd', cwd, ...args]),
    );
    for (const [at, { command, i }] of steps.entries()) transcripts[i] += outcome(`hg${i}`, command, results[at]);
  });

  test.each(cases)('$name', ({ name, script, commands, i }) => {
    const clone = `shoal${i}`;
    prepare(clone, script);
    const transcript = commands.map((command) => {
      const { cwd, args } = parse(clone, command);
      return outcome(clone, command, box.tryShoal('.', '--cwd', cwd, ...args));
    });
    const [difference, lines] = HG7_DIFFERENCES[name] ?? [];
    const compared = difference && hg7Differs(difference) ? (text) => text.replace(lines, '') : (text) => text;
    expect(compared(transcript.join(''))).toBe(compared(transcripts[i]));
    expect(stateOf(clone)).toEqual(stateOf(`hg${i}`));
  });
});

test('a working copy large enough for worker threads has the status that hg finds', () => {
  box.hg('.', 'init', 'large');
  const dirstate = readDirstate(box.path('large'));
  box.write('large/seed', '');
  fs.utimesSync(box.path('large/seed'), 1000, 1000);
  const entry = normalEntry(stampOf(fs.statSync(box.path('large/seed'))));
  for (let i = 0; i < 22_000; i++) {
    const path = `${Math.floor(i / 500)}/${i}`;
    if (i % 500 === 0) fs.mkdirSync(box.path('large', String(i / 500)));
    fs.linkSync(box.path('large/seed'), box.path('large', path));
    dirstate.entries.set(path, entry);
  }
  new DirstateFile(layoutOf(box.path('large'))).write(dirstate);
  box.run('sh', ['-c', 'mv 0/1 0/renamed; rm 43/21999 20/10000; echo x > 43/21999; touch 7/new'], { cwd: 'large' });
  const status = box.shoal('large', 'status', '--no-daemon', '--config', 'shoal.workers=2');
  expect(status).toBe('M 43/21999\n! 0/1\n! 20/10000\n? 0/renamed\n? 7/new\n? seed\n');
  expect(box.hg('large', 'status')).toBe(status);
});

describe('stamps', () => {
  const mtimeOf = (clone, path) => readDirstate(box.path(clone)).entries.get(path).mtime;

  test('status keeps those of files that it found clean, unless the lock is held or they could change unseen', () => {
    prepare('stamps', 'touch -d @1000 a; touch -d tomorrow b; ln -s elsewhere:1 .hg/wlock');
    expect(box.shoal('stamps', 'status')).toBe('');
    expect(mtimeOf('stamps', 'a')).not.toBe(1000);
    fs.unlinkSync(box.path('stamps/.hg/wlock'));
    expect(box.shoal('stamps', 'status')).toBe('');
    expect(mtimeOf('stamps', 'a')).toBe(1000);
    box.run('sh', ['-c', 'cp -p b ../b-then; echo X > b; touch -r ../b-then b'], { cwd: 'stamps' });
    expect(box.shoal('stamps', 'status')).toBe('M b\n');
    expect(box.hg('stamps', 'status')).toBe('M b\n');
  });
});

describe('nothing is lost', () => {
  const OFFLINE = [
    '--config',
    'ui.ssh=false',
    '--config',
    'shoal.retries=0',
    '--config',
    'remotefilelog.cachepath=../no-cache',
  ];

  test('tracking needs no server, and a revert that cannot fetch leaves the edits in place', () => {
    prepare('offline', 'echo longer > a; touch -d @1000 b; echo n > new');
    for (const command of ['add', 'forget c', 'mv keep moved', 'rm b'])
      box.shoal('offline', ...command.split(' '), ...OFFLINE);
    const before = stateOf('offline');
    expect(box.tryShoal('offline', 'revert', '--all', ...OFFLINE).stderr).toMatch(/^abort: cannot fetch 4 files/m);
    expect(stateOf('offline')).toEqual(before);
  });

  test('a file is not moved onto itself, and no command reaches through a link', () => {
    box.write('outside/x', 'precious\n');
    prepare('links', 'rm -r dir; ln -s ../outside dir');
    expect(box.tryShoal('links', 'mv', '-f', 'a', 'a')).toMatchObject({
      status: 1,
      stderr: "a: can't copy - same file\n",
    });
    expect(box.read('links/a')).toBe('A\n');
    expect(box.tryShoal('links', 'cp', '-f', 'a', 'dir/x').stderr).toContain("traverses symbolic link 'dir'");
    expect(box.tryShoal('links', 'revert', '--all').stderr).toContain("traverses symbolic link 'dir'");
    box.shoal('links', 'remove', '--force', 'glob:**x');
    box.shoal('links', 'purge', '--no-confirm');
    expect(readTree(box.path('outside'))).toEqual({ x: 'file precious\n' });
  });
});
