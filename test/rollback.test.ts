/** `rollback`, by either program, after the commands of either. */
import { afterAll, beforeAll } from 'vitest';
import { noise, Sandbox } from './support/index.ts';
import { describeSameAsHg } from './support/same-as-hg.ts';
import { configure } from './support/settings.ts';
import { runHgSteps } from './support/steps.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());

beforeAll(() => {
  const url = box.initServer('pair/server');
  runHgSteps(box, 'pair/server', [
    '$ echo a > a',
    'commit -Am one -d "0 0"',
    '$ echo b >> a',
    'commit -m two -d "0 0"',
  ]);
  box.shoal('pair', 'clone', url, 'work');
  configure(box, 'pair/work', 'devel.default-date=0 0');
  box.copy('pair/work', 'template');
  runHgSteps(box, 'pair/server', [
    '$ echo later > later',
    'commit -Am later -d "0 0"',
    'bookmark theirs',
    'bundle --base 1 ../../later.hg',
  ]);
  box.write('long', noise(200_000, 1).toString('hex'));
});

const CHECKS = ['hg rollback', 'log -G', 'status -C', 'summary'];

describeSameAsHg(box, 'hg rollback takes back', {
  'a commit, whose changes stay in the working copy': [
    'bookmark main',
    'branch topic',
    '$ echo c >> a; echo n > n',
    'add n',
    'copy a b',
    'commit -m three',
    ...CHECKS,
    'hg rollback',
    'commit -m again',
  ],
  'a commit that splits the changelog': ['$ echo c >> a', 'commit -l ../long', ...CHECKS, 'commit -m again'],
  'only the last commit': ['$ echo c >> a', 'commit -m three', '$ echo d >> a', 'commit -m four', ...CHECKS],
  'an import': ['hg export -o ../two.patch', 'update 0', 'import -m other ../two.patch', ...CHECKS],
  'a bookmark': ['bookmark -i one', 'bookmark -r 0 zero', '$ echo n > n', 'add n', ...CHECKS],
  'a pull, whether or not the working copy followed': [
    'pull -qu',
    ...CHECKS,
    '$ rm later',
    'pull -q',
    'update -q 0',
    ...CHECKS,
  ],
  'a phase': ['phase -f -s 1', ...CHECKS, 'phase 1'],
});

const AFTER = ['log -G', 'status -C', 'summary', 'rollback'];

describeSameAsHg(box, 'shoal rollback takes back', {
  'a commit of either program': [
    'bookmark main',
    'branch topic',
    '$ echo c >> a; echo n > n',
    'add n',
    'copy a b',
    'commit -m three',
    'rollback -n',
    'rollback --config ui.tweakdefaults=1 -q -n --config ui.rollback=1',
    'rollback',
    ...AFTER,
    'hg commit -m three',
    'rollback',
    ...AFTER,
    'hg commit -l ../long',
    'update -q 0',
    'rollback',
    'rollback -f',
    ...AFTER,
  ],
  'names and phases of either program': [
    'hg bookmark one',
    'rollback',
    'phase -fs 1',
    'rollback',
    'hg phase -fd 0',
    'rollback',
  ],
  'a pull and an unbundle of either program': [
    'pull -qu',
    'rollback',
    ...AFTER,
    '$ rm later',
    'hg pull -q',
    'update -q 0',
    'rollback',
    'unbundle -q ../later.hg',
    '$ echo n > n',
    'add n',
    'rollback',
    ...AFTER,
  ],
});
