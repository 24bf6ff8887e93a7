/** One of shoal's own commands goes to hg when it needs something that only hg has. */
import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Sandbox } from './support/index.ts';
import { configure } from './support/settings.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());

const EXTENSION = `
from mercurial import commands, extensions, registrar
cmdtable, revsetpredicate, templatekeyword = {}, registrar.revsetpredicate(), registrar.templatekeyword()
@registrar.command(cmdtable)(b'stat', [], norepo=True)
def stat(ui): ui.write(b'the extension\\n')
@revsetpredicate(b'mine()')
def mine(repo, subset, x): return subset.filter(lambda rev: rev == 0)
@templatekeyword(b'team', requires=())
def team(context, mapping): return b'core'
def uisetup(ui):
    entry = extensions.wrapcommand(commands.table, b'log', lambda run, *args, brief=None, **flags: run(*args, **flags))
    entry[1].append((b'', b'brief', False, b''))
def hook(ui, **_): ui.write(b'hooked\\n')
`;
const WITH_EXTENSION = () => `extensions.team=${box.path('team.py')}`;
const NO_HG = '--config=shoal.fallback=false';
let serial = 0;

function newClone(...settings) {
  box.copy('template', `clone${++serial}`);
  configure(box, `clone${serial}`, 'shoal.fallback=true', ...settings);
  return `clone${serial}`;
}

beforeAll(() => {
  const url = box.initServer('mono');
  box.commit('mono', 'one', { a: 'one\n' });
  box.commit('mono', 'two', { a: 'two\n' });
  box.shoal('.', 'clone', url, 'template');
  box.write('team.py', EXTENSION);
});

test.each([
  [['files', 're:(?>a)'], 'atomic groups'],
  [['log', '-r', 'grep("t++wo")'], 'possessive repeats'],
  [['grep', '(t)?(?(1)wo|ne)'], 'conditional groups'],
  [['log', '-T', '{sub("(?>t)", "T", desc)}'], 'atomic groups'],
])('%s has a regular expression that goes to hg', (words, feature) => {
  const clone = newClone();
  const { stdout, stderr, status } = box.tryHg(clone, ...words);
  const note = `shoal: handing '${words[0]} with ${feature}' to hg\n`;
  expect(box.tryShoal(clone, ...words)).toMatchObject({ stdout, status, stderr: note + stderr });
  expect(box.tryShoal(clone, ...words, NO_HG).stderr).toContain(`${feature} are not supported`);
});

test('a command that neither program has gets the detailed exit code of bad input', () => {
  const words = ['nosuch', '--config=ui.detailed-exit-code=yes'];
  expect([box.tryShoal(newClone(), ...words).status, box.tryHg('.', ...words).status]).toEqual([10, 10]);
});

test.each([
  ['a predicate', ['log', '-r', '_notpublic() + 0'], 'log with _notpublic()'],
  ['a template function', ['log', '-T', '{subsetparents(rev, "all()")}\n'], 'log with subsetparents()'],
  ['a style', ['log', '--style', 'changelog'], "log with style 'changelog'"],
  ['a setting', ['log', '-G', '--config', 'experimental.graphshorten=true'], 'log with experimental.graphshorten'],
  ['a flag', ['help', '--extension', 'rebase'], 'help --extension'],
  ['a feature of the clone', ['status', '--config', 'encode.*.txt=cat'], 'status with the filters in [encode]'],
])('%s goes to hg before anything is printed, and without hg it is named', (_, words, what) => {
  const clone = newClone();
  const { stdout, stderr, status } = box.tryHg(clone, ...words);
  expect(box.tryShoal(clone, ...words)).toMatchObject({
    stdout,
    status,
    stderr: `shoal: handing '${what}' to hg\n${stderr}`,
  });
  expect(box.tryShoal(clone, ...words, NO_HG).stderr).toMatch(
    /hg has it|with hg|use hg|^warning: shoal ignores experimental/,
  );
});

test.each([
  [['stat'], 'the extension\n'],
  [['log', '-r', 'mine()', '-T', '{rev}'], '0'],
  [['log', '-l', '1', '-T', '{team}'], 'core'],
  [['log', '--brief', '-l', '1', '-T', '{rev}'], '1'],
])("%j is an extension's", (words, stdout) => {
  expect(box.tryShoal(newClone(WITH_EXTENSION()), ...words)).toMatchObject({
    stdout,
    stderr: expect.stringContaining('handing'),
  });
});

test('with no extension, a typing mistake stays an error and a prefix stays short', () => {
  const clone = newClone();
  expect(box.tryShoal(clone, 'log', '-r', 'mine()').stderr).toMatch(/^shoal: parse error: unknown identifier: mine/);
  expect(box.tryShoal(clone, 'stat')).toMatchObject({ status: 0, stdout: '', stderr: '' });
  expect(box.tryShoal(clone, 'log', '--st', '-q', '-l', '1').status).toBe(0);
});

test('a Python hook sends the commit to hg, and a hook before the command runs once', () => {
  const clone = newClone(
    `hooks.commit=python:${box.path('team.py')}:hook`,
    'hooks.pre-log=echo before >&2',
    'hooks.fail-log=echo failed >&2',
  );
  box.write(`${clone}/a`, 'three\n');
  expect(box.tryShoal(clone, 'commit', '-m', 'three').stdout).toBe('hooked\n');
  expect(box.tryShoal(clone, 'log', '-r', '_rev(0)').stderr).toBe("before\nshoal: handing 'log with _rev()' to hg\n");
});

test('a command that has changed something is not run again', () => {
  const clone = newClone();
  box.commit('mono', 'large', { '.hglf/big': `${'0'.repeat(40)}\n` });
  const { status, stderr } = box.tryShoal(clone, 'pull', '-q', '-u');
  expect([status, stderr]).toEqual([255, expect.stringMatching(/^abort: shoal does not support largefiles/)]);
});

test('a warning names a setting on the commands that it concerns, unless it is to be ignored', () => {
  const clone = newClone('extensions.journal=', 'format.dotencode=yes');
  const warnings = (...words) => box.tryShoal(clone, ...words).stderr;
  expect([warnings('status'), warnings('update'), warnings('init', 'inner')]).toEqual([
    '',
    'warning: shoal ignores extensions.journal\n',
    '',
  ]);
  expect(warnings('update', '--config', 'shoal.ignoredsettings=extensions.journal')).toBe('');
});

test('hg can fetch in a clone of a folder, and doctor says that there is an hg', () => {
  box.shoal('.', 'init', 'plain source');
  box.commit('plain source', 'one', { a: 'one\n' });
  box.commit('plain source', 'two', { a: 'two\n' });
  box.shoal('.', 'clone', 'plain source', 'of-folder');
  configure(box, 'of-folder', 'shoal.fallback=true');
  box.hg('of-folder', 'backout', '-m', 'back', '1');
  expect(fs.readFileSync(box.path('of-folder/a'), 'utf8')).toBe('one\n');
  expect(box.tryShoal('of-folder', 'doctor').stdout).toMatch(/hg +commands that only hg has go to/);
});

test('a clone of a folder that shoal cannot read goes to hg, unless it must be shallow', () => {
  box.hg('.', 'init', 'newer', '--config=format.exp-use-changelog-v2=enable-unstable-format-and-corrupt-my-data');
  const flags = ['--config=shoal.fallback=true'];
  expect(box.tryShoal('.', 'clone', '-U', '--no-shallow', 'newer', 'copy', ...flags)).toMatchObject({
    status: 0,
    stderr: "shoal: handing 'clone with exp-changelog-v2' to hg\n",
  });
  expect(box.tryShoal('.', 'clone', '--shallow', 'newer', 'other', ...flags).status).toBe(255);
  expect([fs.existsSync(box.path('copy/.hg')), fs.existsSync(box.path('other'))]).toEqual([true, false]);
});
