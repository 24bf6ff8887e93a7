/** Widening and narrowing. */
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import {
  configure,
  copyServer,
  expectSameAsHg,
  hg7Differs,
  hgArguments,
  hgBatch,
  makeNarrowServer,
  noise,
  readTree,
  runHgSteps,
  runStep,
  Sandbox,
  type Step,
  storedRevlogs,
} from './support/index.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());
const KINDS = ['flat', 'tree'] as const;
const FORCE = '--force-delete-local-changes';

beforeAll(() => {
  fs.appendFileSync(box.hgrc, '[devel]\ndefault-date = 0 0\n');
  box.write('rules', '[include]\npath:docs\n[exclude]\npath:lib/deep\n');
  for (const kind of KINDS) {
    const url = makeNarrowServer(box, kind, kind);
    const flags = ['--narrow', '--include=app', '--include=lib', url];
    box.hg(
      '.',
      'clone',
      '--config=extensions.narrow=',
      '--config=experimental.changegroup3=true',
      ...flags,
      `${kind}-by-hg`,
    );
    configure(box, `${kind}-by-hg`, 'extensions.narrow=', 'experimental.changegroup3=true');
    // Without this, hg cannot widen from a server with flat manifests.
    configure(box, kind, 'experimental.changegroup3=true');
    box.shoal('.', 'clone', ...flags, `${kind}-shallow`);
  }
});

let serial = 0;
function copyOf(template: string, ...steps: Step[]) {
  const name = `work${++serial}`;
  box.copy(template, name);
  take(name, ...steps);
  return name;
}
function take(name: string, ...steps: Step[]) {
  for (const step of steps) {
    const result = runStep(box, name, step);
    expect(result, `${step}\n${result.stderr}`).toMatchObject({ status: 0 });
  }
}
const filesOf = (name: string) => Object.keys(readTree(box.path(name))).filter(Boolean);
const stateOf = (name: string) => [readTree(box.path(name)), storedRevlogs(box, name), box.shoal(name, 'tracked')];
const LIB_DRAFT = ['$ echo draft >> lib/core', 'commit -m in-lib'];
const APP_DRAFT = ['$ echo draft >> app/main', 'commit -m in-app'];

describe.each(KINDS)("in hg's clone with %s manifests, shoal does what hg does", (kind) => {
  test.each(
    Object.entries({
      widening: [
        'tracked',
        'tracked --addinclude app',
        'tracked --clear',
        '$ mkdir docs; echo mine > docs/notes',
        'tracked --addinclude docs/ --addinclude top',
        'tracked',
      ],
      narrowing: [
        ...APP_DRAFT,
        '$ echo mine > lib/notes',
        'tracked --addexclude lib/deep',
        'tracked --removeinclude lib',
      ],
      'local work': [
        '$ echo edit >> app/main',
        'tracked --removeinclude lib',
        'commit -m in-app',
        ...LIB_DRAFT,
        'bookmark mark',
        '$ echo more >> app/main',
        'commit -m on-top',
        'tracked --removeinclude lib',
        `tracked --removeinclude lib ${FORCE}`,
      ],
      'everything, and back': [
        'tracked --removeinclude app --removeinclude lib',
        'tracked',
        'tracked --addinclude lib',
      ],
    }),
  )('%s', (_, steps) => {
    const ours = expectSameAsHg(box, `${kind}-by-hg`, steps);
    expect(storedRevlogs(box, ours)).toEqual(storedRevlogs(box, ours.replace('shoal', 'hg')));
    expect(box.hg(ours, 'verify', '-q')).toBe('');
  });
});

test.each(KINDS)('an exclude is taken back, which stock hg fails at with tree manifests: %s', (kind) => {
  const work = copyOf(`${kind}-by-hg`);
  const before = stateOf(work);
  take(work, 'tracked --addexclude lib/deep --addexclude app', 'tracked --removeexclude lib/deep');
  take(work, 'tracked --addinclude app --removeexclude app', 'hg verify');
  expect(stateOf(work)).toEqual(before);
});

test('unused includes are offered for removal', () => {
  const work = copyOf('tree-by-hg', ...APP_DRAFT);
  expect(runStep(box, work, 'tracked --auto-remove-includes <<< n').stdout).toContain('\npath:lib\nremove these');
  expect(filesOf(work)).toContain('lib/core');
  if (hg7Differs('its question has a capital letter')) take(work, 'tracked --auto-remove-includes');
  else expectSameAsHg(box, work, ['tracked --auto-remove-includes', 'tracked --auto-remove-includes', 'tracked']);
});

describe.each(KINDS)('in a shallow clone with %s manifests', (kind) => {
  test('imported rules widen and narrow at once, and hg goes on from there', () => {
    const work = copyOf(`${kind}-shallow`, ...APP_DRAFT, 'tracked --import-rules ../rules --addinclude .hgtags');
    expect(filesOf(work)).toEqual(['.hgtags', 'app/main', 'app/ui/view', 'docs/guide', 'lib/core']);
    const trees = kind === 'tree' ? ['app', 'app/ui', 'docs', 'lib'].map((name) => `meta/${name}/00manifest.i`) : [];
    expect(storedRevlogs(box, work)).toEqual(['data/~2ehgtags.i', ...trees]);
    const lines = ['status', 'tags -q', 'cat -r 0 docs/guide', 'tracked --removeinclude docs -q'];
    const answers = hgBatch(
      box,
      lines.map((line) => hgArguments(work, line)),
    );
    expect(answers.map(({ stdout }) => stdout)).toEqual(['', 'tip\nv1\n', 'docs/guide one\n', '']);
    take(work, 'tracked --addinclude docs', 'update 0', 'verify');
    expect(box.read(`${work}/docs/guide`)).toBe('docs/guide one\n');
  });

  test.each(kind === 'tree' ? [0, 1001] : [0])(
    'widening with %i more changesets does not download old revisions',
    (count) => {
      const server = `${kind}-deep${count}`;
      const url = copyServer(box, kind, server);
      for (let seed = 1; seed <= 4; seed++) box.commit(server, 'big', { 'assets/x/big': noise(1 << 20, seed) });
      box.commit(server, 'small', { 'assets/x/big': 'small\n' });
      if (count > 0) {
        box.hg('.', 'init', `${server}-dag`, '--config', `experimental.treemanifest=${kind === 'tree'}`);
        box.hg(`${server}-dag`, 'debugbuilddag', `+${count}`);
        box.hg(server, 'pull', '--force', `../${server}-dag`);
      }
      const work = `${server}-work`;
      box.shoal('.', 'clone', '--narrow', '--include=app', '-u7', url, work);
      // The wrapper counts the bytes of the first connection.
      const counter = fileURLToPath(new URL('torture/corrupting-ssh.mjs', import.meta.url));
      fs.rmSync(box.path('run'), { recursive: true, force: true });
      fs.mkdirSync(box.path('run'));
      const flags = [
        '--no-daemon',
        `--ssh='${process.execPath}' '${counter}'`,
        '--addinclude=assets',
        '--addinclude=.hgtags',
      ];
      const env = { CORRUPTION: 'cut:Infinity', BYTE_COUNT: box.path('run/count') };
      expect(box.runShoal(work, ['tracked', ...flags], { env })).toMatchObject({ status: 0, stderr: '' });
      expect(Number(box.read('run/count'))).toBeLessThan(count > 0 ? 2 << 20 : 20_000);
      expect([box.read(`${work}/assets/x/big`), box.shoal(work, 'tags', '-q')]).toEqual(['small\n', 'tip\nv1\n']);
      expect(box.tryShoal(work, 'cat', '-r', '3', 'assets/x/big').bytes.equals(noise(1 << 20, 1))).toBe(true);
    },
  );
});

test('a widening that cannot finish changes nothing', () => {
  const work = copyOf('tree-shallow', '$ echo mine > docs');
  const before = stateOf(work);
  expect(box.tryShoal(work, 'tracked', '--addinclude=docs')).toMatchObject({ status: 255 });
  expect(stateOf(work)).toEqual(before);
  for (const setting of ['remotefilelog.fallbackpath=ssh://server/gone', 'hooks.pretxnclose=false']) {
    const flags = ['--config', setting, '--config', `remotefilelog.cachepath=${box.path('empty')}`, '--no-daemon'];
    expect(box.tryShoal(work, 'tracked', '--addinclude=top', '--removeinclude=lib', ...flags), setting).toMatchObject({
      status: 255,
    });
    expect(stateOf(work)).toEqual(before);
  }
  expect(box.tryShoal(work, 'recover').status).toBe(1);
});

test('an untracked file at an added path stays, as an edit', () => {
  const work = copyOf('tree-shallow', '$ echo mine > top', 'tracked --addinclude top');
  expect([box.read(`${work}/top`), box.shoal(work, 'status')]).toEqual(['mine\n', 'M top\n']);
});

test('a forced narrowing saves the edits that it drops, and leaves the others', () => {
  const edits = '$ echo edit >> lib/core; echo new > lib/new; ln -s core lib/link; echo kept >> app/main';
  const work = copyOf('tree-shallow', edits, 'add -q');
  expect(box.tryShoal(work, 'tracked', '--removeinclude=lib').stderr).toBe('abort: uncommitted changes\n');
  const [, folder] = /saved uncommitted changes to (.*)/.exec(box.shoal(work, 'tracked', '--removeinclude=lib', FORCE));
  expect(readTree(folder)).toEqual({
    'lib/core': 'file lib/core one\nlib/core two\nedit\n',
    'lib/link': 'link to core',
    'lib/new': 'file new\n',
  });
  expect([filesOf(work), box.shoal(work, 'status')]).toEqual([['app/main', 'app/ui/view'], 'M app/main\n']);
});

test('the backup of a draft has its files, and undo waits until the clone is as wide again', () => {
  const work = copyOf('tree-shallow', ...LIB_DRAFT, '$ echo edit >> app/main');
  const said = box.shoal(work, 'tracked', '--removeinclude=lib', FORCE);
  expect(readTree(/changes to (\/.*)/.exec(said)[1])).toEqual({
    'app/main': 'file app/main one\napp/main two\nedit\n',
  });
  copyServer(box, 'tree', 'restored');
  box.hg('restored', 'unbundle', /bundle to (.*)/.exec(said)[1]);
  expect(box.hg('restored', 'cat', '-r', 'tip', 'lib/core')).toContain('draft');

  expect(box.tryShoal(work, 'undo').stderr).toContain('the clone was widened or narrowed');
  take(work, 'tracked --addinclude lib', 'undo', 'verify');
  expect([box.shoal(work, 'log', '-r.', '-T{desc}'), box.shoal(work, 'status')]).toEqual(['in-lib', 'M app/main\n']);
  expect(box.read(`${work}/lib/core`)).toContain('draft');
});

test('what was worked out under the old patterns is not used again', () => {
  copyServer(box, 'flat', 'moved');
  runHgSteps(box, 'moved', ['move docs/guide app/guide', 'commit -m moved']);
  const work = copyOf('flat-shallow', '$ sed -i s,server/flat,server/moved, .hg/hgrc', 'pull -u');
  const answers = () => [box.shoal(work, 'annotate', 'app/guide'), box.hg(work, 'tags', '-q')];
  expect(answers()).toEqual(['3: docs/guide one\n3: docs/guide two\n', 'tip\n']);
  take(work, 'tracked --addinclude docs --addinclude .hgtags');
  expect(answers()).toEqual(['0: docs/guide one\n1: docs/guide two\n', 'tip\nv1\n']);
});

test('--no-backup saves nothing', () => {
  const steps = [...LIB_DRAFT, '$ echo edit >> lib/core', `tracked --removeinclude lib --no-backup ${FORCE}`];
  expect(fs.existsSync(box.path(copyOf('flat-shallow', ...steps), '.hg/strip-backup'))).toBe(false);
});

test('doctor --fix finishes a widening that was killed after its transaction', () => {
  const [killed, whole] = [copyOf('flat-shallow'), copyOf('flat-shallow', 'tracked --addinclude docs')];
  const env = {
    NODE_OPTIONS: `--require "${import.meta.dirname}/support/preload/disk-fault.cjs"`,
    STOP: 'kill:renameSync .*narrowspec.dirstate$',
  };
  expect(box.runShoal(killed, ['tracked', '--addinclude', 'docs', '--no-daemon'], { env }).status).toBeNull();
  expect(box.tryShoal(killed, 'doctor', '--fix').stdout).toMatch(/^fixed +clone/m);
  expect(box.shoal(killed, 'status')).toBe('');
  expect(stateOf(killed)).toEqual(stateOf(whole));
});

test('a shelf stops a narrowing, and outlasts a forced one', () => {
  const work = copyOf('tree-by-hg', '$ echo edit | tee -a lib/core >> app/main', 'shelve');
  expect(box.tryShoal(work, 'tracked', '--removeinclude=lib')).toMatchObject({
    stdout: expect.stringContaining("shelf 'default' changes files that would no longer be tracked"),
    stderr: expect.stringContaining('local changes found'),
  });
  take(work, `tracked --removeinclude lib ${FORCE}`);
  expect(box.tryShoal(work, 'unshelve').stderr).toContain('outside the narrow clone');
  take(work, 'tracked --addinclude lib', 'unshelve');
  expect(box.shoal(work, 'status')).toBe('M app/main\nM lib/core\n');
});

test('a local merge that only makes a new tree in the dropped folder is local work', () => {
  copyServer(box, 'tree', 'forked');
  runHgSteps(box, 'forked', [
    ...['$ echo left >> lib/core', 'commit -m left', 'update 2'],
    ...['$ echo right >> lib/deep/er/leaf', 'commit -m right'],
  ]);
  const work = copyOf('tree-shallow', '$ sed -i s,server/tree,server/forked, .hg/hgrc', 'pull');
  take(work, 'update 3', 'merge 4', 'commit -m merged');
  expect(box.tryShoal(work, 'tracked', '--removeinclude=lib').stderr).toContain('local changes found');
});

test.each(['flat-by-hg', 'tree-shallow'])(
  'hidden changesets that cannot be filled in go to a backup: %s',
  (template) => {
    const [kind, server] = [template.slice(0, 4), `${template}-evolved`];
    copyServer(box, kind, server, 'phases.publish=false', 'experimental.evolution=all');
    runHgSteps(box, server, ['$ echo first | tee -a app/main >> docs/guide', 'commit -m first']);
    const work = copyOf(template, `$ sed -i s,server/${kind},server/${server}, .hg/hgrc`);
    configure(box, work, 'experimental.evolution=all');
    take(work, 'pull -u', '$ echo edit >> app/ui/view', 'shelve', ...LIB_DRAFT);
    runHgSteps(box, server, ['$ echo second >> docs/guide', 'commit --amend -m second']);
    const refusal = () => box.tryShoal(work, 'tracked', '--addinclude=docs').stderr;
    expect(refusal()).toContain('changes the added paths, and the server does not have it');
    take(work, 'pull', 'rebase -r . -d desc(second)', 'amend -m mine');
    expect(refusal()).toMatch(/shelf 'default' in .* is based on/);
    take(work, 'unshelve', 'commit -m unshelved');

    expect(box.shoal(work, 'tracked', '--addinclude=docs')).toMatch(/saved backup bundle to .*-widen.hg/);
    const drafts = box.shoal(work, 'log', '--hidden', '-r', 'draft()', '-T{desc} ');
    expect(drafts).toBe('second in-lib mine unshelved ');
    take(work, 'verify', 'log --hidden -p', 'push', 'strip -r desc(second)', 'hg verify');
    expect(box.hg(server, 'status', '-n', '--rev=desc(second)', '--rev=tip')).toBe('app/ui/view\nlib/core\n');
  },
);

test('another working copy keeps its edits, and follows when it is told to', () => {
  const work = copyOf('tree-shallow');
  take('.', `share ${work} other`);
  take('other', '$ echo edit >> lib/core');
  expect(box.tryShoal(work, 'tracked', '--removeinclude=lib').stdout).toContain(
    `lib/core has uncommitted changes in ${box.path('other')}`,
  );
  take(work, `tracked --removeinclude lib --addinclude docs ${FORCE}`);
  expect(box.tryShoal('other', 'tracked', '--addinclude=top').stderr).toContain("working copy's narrowspec is stale");
  expect(box.shoal('other', 'tracked', '--update-working-copy')).toBe('not deleting possibly dirty file lib/core\n');
  expect(filesOf('other')).toEqual(['app/main', 'app/ui/view', 'docs/guide', 'lib/core']);
  expect(box.hg('other', 'status')).toBe('');
});
