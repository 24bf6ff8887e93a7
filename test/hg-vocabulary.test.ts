/** Whatever the installed hg has a name for, shoal has too, or knows that it lacks. */
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import {
  coversSetting,
  HARMLESS_SETTINGS,
  OLDER_NAMES,
  SETTINGS,
  UNSUPPORTED_SETTINGS,
} from '../packages/2-formats/config/src/index.ts';
import { GLOBAL_FLAGS } from '../packages/7-frontend/arguments/src/index.ts';
import { COMMANDS } from '../packages/7-frontend/commands/src/index.ts';
import { CommandNames, hgOnlyFlags } from '../packages/7-frontend/routing/src/index.ts';
import { plainHg } from './support/hg-program.ts';
import { PROJECT_ROOT, Sandbox } from './support/index.ts';

const box = new Sandbox({ daemon: 'off' });
afterAll(() => box[Symbol.dispose]());
let hg;

beforeAll(() => {
  const covered = ['censor', 'histedit', 'lfs', 'logtoprocess', 'rebase', 'relink', 'remotefilelog', 'sparse'].map(
    (name) => `${name}=`,
  );
  const extensions = [...covered, `vocabulary=${join(PROJECT_ROOT, 'test/support/hg-vocabulary.py')}`];
  const env = { PYTHONDONTWRITEBYTECODE: '1' };
  hg = JSON.parse(
    box.run(plainHg(), [...extensions.map((one) => `--config=extensions.${one}`), 'vocabulary'], { env }).stdout,
  );
  box.shoal('.', 'init', 'repo');
});

test('every setting has a verdict', () => {
  const read = [...Object.keys(SETTINGS), ...Object.values(OLDER_NAMES)];
  const keys = Object.entries<string[]>(hg.settings).flatMap(([section, names]) =>
    // Some names are regular expressions.
    names.map((name) => [section, name.replace(/(?:\.|\[\^:\])\*/g, 'x').replace(/[\\$]/g, '')]),
  );
  const rules = [...HARMLESS_SETTINGS, ...UNSUPPORTED_SETTINGS];
  const open = keys.filter(
    ([section, name]) =>
      !read.includes(`${section}.${name}`) && !rules.some((rule) => coversSetting(rule, section, name)),
  );
  expect([keys.length > 500, open]).toEqual([true, []]);
});

test("no name of one of hg's commands is taken for a prefix of another", () => {
  const names = new CommandNames(COMMANDS, []);
  const taken = Object.keys(hg.commands)
    .flatMap((all) => all.split('|'))
    .filter((name) => {
      const found = names.candidates(name);
      return found.some(([other]) => other !== name);
    });
  expect(taken).toEqual([]);
});

test("every flag of hg on one of shoal's commands is there, or is handed over", async () => {
  const missing = [];
  for (const [all, options] of Object.entries<string[][]>(hg.commands)) {
    const entry = COMMANDS.find(({ names }) => names.includes(all.split('|')[0]));
    // shoal's debuginstall is its own doctor.
    if (!entry || entry.names[0] === 'doctor') continue;
    const flags = { ...hgOnlyFlags(entry.names[0]), ...GLOBAL_FLAGS, ...(await entry.load()).command.flags };
    for (const [short, name] of [...hg.globalFlags, ...options]) {
      // One of hg's flags has only a short form.
      const flag = name
        ? (flags[name] ?? flags[`no-${name}`])
        : Object.values(flags).find((one) => one.short === short);
      if (!flag || (short && flag.short !== short)) missing.push(`${all} --${name}`);
    }
  }
  expect(missing).toEqual([]);
});

test('every predicate and template function works, or is named as one that hg has', () => {
  const lines = [
    ...hg.predicates.map((name) => ['-r', `${name}()`]),
    ...hg.functions.map((name) => ['-r', 'null', '-T', `{${name}()}`]),
  ];
  const unknown = lines.filter((words) =>
    /unknown (?:identifier|function)/.test(box.tryShoal('repo', 'log', ...words).stderr),
  );
  expect(unknown).toEqual([]);
});

test('every template keyword prints what it does in hg', () => {
  box.commit('repo', 'one', { a: 'one\n' }, '-d', '0 0');
  const template = hg.keywords
    .filter((name) => !/^(?:_|lfs_|succsandmarkers|whyunstable)/.test(name))
    .map((name) => `${name}: {${name}}\n`)
    .join('');
  expect(box.shoal('repo', 'log', '-T', template)).toBe(box.hg('repo', 'log', '-T', template));
});
