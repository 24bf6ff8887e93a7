/** Colours, the pager, prompts and the progress bar, in a pseudo-terminal where it matters. */
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hgBatch, Sandbox, SHOAL } from './support/index.ts';

const ESC = '\x1b';
let box: Sandbox;

beforeAll(() => {
  box = new Sandbox();
  const url = box.initServer('mono');
  box.commit('mono', `Start${ESC}]0;owned\x07 \u009b2J\rover`, {
    a: 'one\ntwo\n',
    long: 'line\n'.repeat(100_000),
    [`odd${ESC}[2J`]: `in${ESC}[31mside\n`,
  });
  box.shoal('.', 'clone', url, 'clone');
  for (const folder of ['mono', 'clone']) {
    box.write(`${folder}/a`, 'one\nthree \n');
    box.write(`${folder}/new`, '');
  }
  box.write('bin/shoal', `#!/bin/sh\nexec '${SHOAL}' "$@"\n`, 0o755);
});

afterAll(() => box[Symbol.dispose]());

/** What the shell text puts on the screen. */
function onScreen(command: string, { env = {}, input = '' } = {}) {
  const shared = { TERM: 'xterm', SHELL: '/bin/sh', PAGER: 'cat', PATH: `${box.path('bin')}:${box.env.PATH}` };
  box.shareCommandServer();
  const options = { cwd: 'clone', env: { ...shared, ...env }, input };
  return box.run('script', ['-qec', command, '/dev/null'], options).stdout.replaceAll('\r\n', '\n');
}

describe('colours', () => {
  test("they are hg's, and [color] changes them", () => {
    const custom = ['status.modified=red_background, italic', 'status.unknown=bold sparkly'];
    const commands = [
      ['diff', '--color=always', '--nodates'],
      ['status', '--color=yes', '-A'],
      ['status', '--color=on', ...custom.map((style) => `--config=color.${style}`)],
      ['status', '--color=debug'],
      ['log', '--color=always', '-T', '{label("red", "a\nb")}{label("log.changeset bold", rev)}'],
      ['diff', '--color=always', '-r', 'nosuch'],
    ];
    const theirs = hgBatch(
      box,
      commands.map((args) => ['--cwd', 'mono', ...args]),
    );
    for (const [i, args] of commands.entries()) {
      const { stdout, stderr } = box.tryShoal('clone', ...args);
      const once = [...new Set(theirs[i].stderr.split(/(?<=\n)/))].join('');
      expect.soft({ stdout, stderr }, `${args}`).toEqual({ stdout: theirs[i].stdout, stderr: once });
    }
  });

  test.each([
    ['shoal status', true],
    ['shoal status | cat', false],
    ['shoal status --color never', false],
    ['NO_COLOR=1 shoal status', false],
    ['NO_COLOR=1 shoal status --color always', true],
    ['HGPLAIN=1 shoal status', false],
    ['HGPLAINEXCEPT=color shoal status', true],
    ['TERM=dumb shoal status', false],
  ])('%s: %s', (command, isColored) => {
    const colored = `${ESC}[0;34;1mM ${ESC}[0m${ESC}[0;34;1ma${ESC}[0m\n`;
    expect(onScreen(command.replace('status', 'status -m'))).toBe(isColored ? colored : 'M a\n');
  });
});

describe('the pager', () => {
  const env = { PAGER: 'sed "s/^/[$LESS] /"', NO_COLOR: '1' };

  test.each([
    ['shoal status -m', true],
    ['shoal status -m | cat', false],
    ['shoal status -m --pager yes | cat', true],
    ['shoal status -m --pager no', false],
    ['HGPLAIN=1 shoal status -m', false],
    ['shoal status -m --config pager.ignore=status', false],
  ])('%s: %s', (command, isPaged) => {
    expect(onScreen(command, { env })).toBe(isPaged ? '[FRX] M a\n' : 'M a\n');
  });

  test('shoal waits for it, and says nothing when it is left early', () => {
    const pager = { PAGER: 'head -n 1; sleep 0.3; echo left' };
    expect(onScreen('shoal cat long --pager yes; echo back', { env: pager })).toBe('line\nleft\nback\n');
  });

  test('one that is missing is done without', () => {
    expect(onScreen('shoal status -m', { env: { ...env, PAGER: 'no-such-pager' } })).toBe(
      "missing pager command 'no-such-pager', skipping pager\nM a\n",
    );
  });
});

test('a closed pipe ends the command quietly', () => {
  const { stdout, stderr } = box.run('sh', ['-c', `${box.path('bin/shoal')} annotate long | head -n 1`], {
    cwd: 'clone',
  });
  expect({ stdout, stderr }).toEqual({ stdout: '0: line\n', stderr: '' });
});

test('output that cannot be written is an error', () => {
  const { status, stderr } = box.runShoal('clone', ['status'], { before: 'exec >/dev/full' });
  expect({ status, stderr }).toMatchObject({ status: 255, stderr: expect.stringContaining('abort: No space left') });
});

test('control characters in messages, names and diffs are spelled out on a terminal, and kept for a pipe', () => {
  const commands = ['log -vp odd*', `log -T '{desc}{files}'`, 'status -A', 'files', 'grep side'];
  const screen = onScreen(commands.map((command) => `shoal ${command} --color never`).join('; '));
  expect(screen).not.toMatch(/[^\P{Cc}\n\t]/u);
  expect(screen).toContain(String.raw`Start\x1b]0;owned\x07 \x9b2J`);
  expect(screen).toContain(String.raw`+in\x1b[31mside`);
  expect(box.shoal('clone', 'files')).toContain(`odd${ESC}[2J\n`);
});

describe('a question', () => {
  const ask = 'shoal resolve --all --config commands.resolve.confirm=yes --color never';
  const prompt = 're-merge all unresolved files (yn)? ';

  test('is repeated until the answer is one of the choices', () => {
    const screen = onScreen(ask, { input: 'maybe\nN\n' }).replace(/maybe\n|N\n/g, '');
    expect(screen).toBe(`${prompt}unrecognized response\n${prompt}abort: user quit\n`);
  });

  test('gets its default answer with -y', () => {
    expect(onScreen(`${ask} -y`)).toContain(`${prompt}y\n`);
  });

  test('fails at the end of the input', () => {
    expect(box.tryShoal('clone', ...ask.split(' ').slice(1), '--config', 'ui.interactive=yes')).toMatchObject({
      stdout: prompt,
      stderr: 'abort: response expected\n',
    });
  });
});

test('the progress bar shows during a fetch, is gone before the output, and never reaches a pipe', () => {
  const cat = (cache: string) =>
    `shoal cat a --config progress.delay=0 --config remotefilelog.cachepath=${box.path(cache)}`;
  const [shown, ...last] = onScreen(cat('first'))
    .split(/\r +\r/)
    .slice(-2);
  expect(shown).toMatch(/\rfetching \[[=> ]+\] [01]\/1 files/);
  expect(last).toEqual(['one\ntwo\n']);
  expect(onScreen(`${cat('second')} 2>&1 | cat`)).toBe('one\ntwo\n');
});

test.each(['help', 'doctor'])('%s fits a narrow screen, and loses nothing', (command) => {
  const [narrow, wide] = [50, 300].map((columns) => onScreen(`stty cols ${columns}; shoal ${command} --color=never`));
  const letters = (text) => text.replace(/\s/g, '');
  expect(Math.max(...narrow.split('\n').map(({ length }) => length))).toBeLessThanOrEqual(50);
  expect(letters(narrow).length).toBe(letters(wide).length);
});
