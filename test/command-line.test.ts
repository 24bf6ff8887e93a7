/** What the first word may be: a command, a prefix, an alias, or something for hg. Also help and completion. */
import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hgBatch, Sandbox, SHOAL } from './support/index.ts';

let box: Sandbox;

const ALIASES = `
[alias]
top = cat -r 0
pick = cat -r $2 "$1"
again = top
root = root --time
say = !printf '[%s]' $0 "$1" '$2' $9 "$@" "$HG_ARGS" '$$1'; exit 3
empty =
early = cat -R elsewhere
vague = re
replay = debugdate never
top:doc = Prints the first version.
top:help = FILE...
mute = cat
mute:doc = é
twice = cat --repo a --cwd b
words = !echo $@
`;

beforeAll(() => {
  box = new Sandbox();
  const url = box.initServer('mono');
  box.commit('mono', 'First', { 'a b': 'one\n' });
  box.commit('mono', 'Second', { 'a b': 'two\n', run: '\0' });
  hgBatch(box, [['-R', 'mono', 'bookmark', '-r', '0', 'dear one', 'feature']]);
  box.shoal('.', 'clone', url, 'clone');
  for (const folder of ['mono', 'clone']) {
    fs.appendFileSync(box.path(folder, '.hg/hgrc'), ALIASES);
    fs.mkdirSync(box.path(folder, 'into'));
  }
  box.write('bin/shoal', `#!/bin/sh\nexec '${process.execPath}' '${SHOAL}' "$@"\n`, 0o755);
});

afterAll(() => box[Symbol.dispose]());

const withPath = (folder: string) => ({ env: { PATH: `${box.path(folder)}:${box.env.PATH}` } });

test('aliases, prefixes, suggestions and filesets work as in hg', () => {
  const commands = [
    ['top', 'a b'],
    ['pick', 'a b', '1'],
    ['pick', 'a b'],
    ['ag', 'a b'],
    ['empty'],
    ['vague'],
    ['mute'],
    ['twice'],
    ['help', 'twice'],
    ['help', 'vague'],
    ['words', 'a', '--config', 'a.b=c', '--', '--config', 'b'],
    ['--nosuch', 'top'],
    ['ca', 'a b', '--encoding', 'UTF-8', '--hidden'],
    ['d', '-c', '1', '--stat', '-X', 'set:binary()'],
    ['files', '-r', '0', 'set:grep(one)'],
    ['status', '--change', '1', 'set:modified()'],
    ['cat', 'a b', '--config', 'defaults.cat=-r 0'],
    ['copy', '--dry-run', 'set:binary()', 'into', '-X', 'set:grep(two)'],
    ['log', '-T', '{rev}', 'set:binary()'],
    ['br'],
    ['stauts'],
  ];
  const theirs = hgBatch(
    box,
    commands.map((args) => ['--cwd', 'mono', ...args]),
  );
  for (const [i, args] of commands.entries()) {
    const { status, stdout, stderr } = box.tryShoal('clone', ...args);
    const reworded = stderr.replace(/^shoal:/, 'hg:').replace("'shoal help", "'hg help");
    expect.soft({ status, stdout, stderr: reworded }, `${args}`).toEqual(theirs[i]);
  }
});

test("a shell alias gets its arguments as text, and gives the shell's exit code", () => {
  expect(box.tryShoal('.', '-R', 'clone', 'say', 'a; b', '$(c)')).toMatchObject({
    status: 3,
    stdout: '[say][a; b][$(c)][a; b][$(c)][say a; b $(c)][$1]',
  });
});

test('an alias may add flags to the command of its name, and HGPLAIN turns it off', () => {
  expect(box.tryShoal('clone', 'root').stderr).toMatch(/^time: real [\d.]+ secs \(user [\d.+]+ sys [\d.+]+\)\n$/);
  expect(box.runShoal('clone', ['root'], { env: { HGPLAIN: '1' } }).stderr).toBe('');
});

test.each([
  [['early'], "config error: error in definition for alias 'early': -R may only be given on the command line\n"],
  [['cat', '-r', '0 + (', 'x'], 'shoal: parse error at 5: not a prefix: end\n(0 + (\n      ^ here)\n'],
])('%j is refused', (args, stderr) => {
  expect(box.tryShoal('clone', ...args)).toMatchObject({ status: 255, stderr });
});

describe('a command that only hg has', () => {
  beforeAll(() => box.write('home/.hgrc', box.read('home/.hgrc').replace('fallback = false', '')));
  const notice = (command: string) => `shoal: handing '${command}' to hg\n`;

  test('goes to hg, with its arguments and its exit code', () => {
    expect(box.tryShoal('.', '--cwd', 'clone', 'debugign', 'a b')).toMatchObject({
      status: 0,
      stdout: 'a b is not ignored\n',
      stderr: notice('debugign'),
    });
    expect(box.tryShoal('clone', 'replay')).toMatchObject({
      status: 255,
      stderr: `${notice('replay')}hg: parse error: invalid date: 'never'\n`,
    });
  });

  test("may be an extension's", () => {
    expect(box.shoal('mono', '--config', 'extensions.churn=', 'churn', '-c')).toMatch(/^test +2 /);
  });

  test('passes over an hg that is shoal, by a link or by a script', () => {
    box.write('script/hg', `#!/bin/sh\nexec '${process.execPath}' '${SHOAL}' --config ui.verbose=no "$@"\n`, 0o755);
    fs.mkdirSync(box.path('link'));
    fs.symlinkSync(SHOAL, box.path('link/hg'));
    const disguises = `${box.path('link')}:${box.path('script')}`;
    const ask = (path: string) => box.runShoal('clone', ['debugignore', 'run'], { env: { PATH: path } });
    expect(ask(`${disguises}:${box.env.PATH}`)).toMatchObject({
      stdout: 'run is not ignored\n',
      stderr: notice('debugignore'),
    });
    const alone = box.run(process.execPath, [SHOAL, 'debugignore'], { cwd: 'clone', env: { PATH: disguises } });
    expect(alone.stderr).toContain("abort: shoal has no 'debugignore'\n(hg has it: install Mercurial");
  });

  test('is refused when shoal.fallback is off', () => {
    expect(box.tryShoal('clone', 'debugignore', '--config', 'shoal.fallback=no').stderr).toBe(
      "abort: shoal has no 'debugignore'\n(run it with hg, or turn shoal.fallback on)\n",
    );
  });
});

test('help lists the commands by subject, each with an example, and explains aliases', () => {
  const list = box.shoal('clone', 'help', '-v');
  expect(list).toMatch(/\nGetting a clone:\n {2}shoal clone /);
  const commands = list.slice(0, list.indexOf('Your aliases:'));
  const rows = [...commands.matchAll(/^ {2}shoal (\S+) .*\n(.*)/gm)];
  expect(rows.length).toBeGreaterThan(30);
  for (const [, name, next] of rows) expect.soft(next).toMatch(new RegExp(`^ +\\$ .*shoal ${name.slice(0, 4)}`));
  expect(box.shoal('clone', 'help', 'again')).toMatch(
    /^shoal again FILE...\n\nalias for: shoal top\n\nPrints the first version.\n\ndefined by: .*hgrc:\d+\n\nFlags:/,
  );
  expect(box.shoal('clone', 'help', '-c')).toMatch(/^ top +Prints the first version.\n/m);
  expect(list).toMatch(/\nGlobal flags:\n +--repository /);
});

test('bash completes commands, flags, bookmarks, branches and paths', () => {
  const lines = ['upd', 'top --ou', 'update de', 'top --rev = f', "-R . diff -r ''", 'pull d', 'cat a'];
  const script = `eval "$(shoal completion bash)"
    for line; do
      eval "COMP_WORDS=(shoal $line)"; COMP_CWORD=$((\${#COMP_WORDS[@]} - 1)); _shoal; echo "\${COMPREPLY[*]}"
    done`;
  const { stdout } = box.run('bash', ['-c', script, 'bash', ...lines], { cwd: 'clone', ...withPath('bin') });
  expect(stdout.split('\n')).toEqual([
    'update',
    '--output',
    String.raw`dear\ one default`,
    'feature',
    String.raw`dear\ one default feature tip`,
    'default',
    '',
    '',
  ]);
});
