/** Local commands in narrow clones. */
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import {
  cacheFiles,
  commitSteps,
  configure,
  copyServer,
  editLine,
  expectHgVerifies,
  expectSameAsHg,
  PROJECT_ROOT,
  readTree,
  runHgSteps,
  runStep,
  Sandbox,
  type Step,
  words,
} from './support/index.ts';
import { packedEntries } from './support/read-packs.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());

const SPEC = '--narrow --include in --exclude in/not';
const SETTINGS = `[devel]
default-date = 0 0
[experimental]
changegroup3 = true
[extensions]
narrow =
rebase =
share =
uncommit =
`;

/**
 *     root - tag - both - crossed - far     `crossed` copies and moves files over the border, and `far` is all outside
 *                   \-- near                `near` is all inside
 *                   \-- clash               a draft that changes a file inside, and one that `far` changes
 */
beforeAll(() => {
  box.write('home/.hgrc', box.read('home/.hgrc') + SETTINGS);
  for (const kind of ['flat', 'tree']) {
    const url = box.initServer(kind, '--config', `experimental.treemanifest=${kind === 'tree'}`);
    configure(box, kind, 'phases.publish=false');
    const files = 'top in/a in/b in/sub/c in/not/d out/x out/y out/deep/z';
    runHgSteps(box, kind, [
      ...commitSteps('root', 'null', `$ for f in ${files}; do mkdir -p $(dirname $f); seq -f $f%g 9 > $f; done`),
      'tag v1',
      ...commitSteps('both', 'tip', editLine(1, 'both', 'in/a out/x')),
      ...commitSteps('crossed', 'both', 'copy out/y in/y', 'move in/b out/b'),
      ...commitSteps('far', 'crossed', editLine(1, 'far', 'top out/deep/z'), '$ rm out/y; echo new > out/new'),
      ...commitSteps('near', 'both', editLine(1, 'near', 'in/sub/c')),
      ...commitSteps('clash', 'both', editLine(9, 'clash', 'in/a out/deep/z')),
      'phase --public far near',
    ]);
    box.hg('.', ...words(`clone ${SPEC} -u near ${url} ${kind}-by-hg`));
    box.shoal('.', ...words(`clone ${SPEC} -u near ${url} ${kind}-shallow`));
  }
});

let serial = 0;
function copyOf(template: string, ...settings: string[]) {
  const name = `case${++serial}`;
  box.copy(template, name);
  configure(box, name, ...settings);
  return name;
}

/** Each step must succeed. Returns what the last one printed. */
function take(clone: string, ...steps: Step[]) {
  const results = steps.map((step) => runStep(box, clone, step));
  for (const [index, result] of results.entries())
    expect(result, `${steps[index]}: ${result.stderr}`).toMatchObject({ status: 0 });
  return results.at(-1)?.stdout;
}

const filesIn = (folder: string) => Object.keys(readTree(box.path(folder)));
const isOutside = (path: string) => !/^in\/(?!not\/)/.test(path);
const stateOf = (clone: string) => [take(clone, 'summary'), take(clone, 'log -T {node}'), readTree(box.path(clone))];

function expectRefused(clone: string, refusals: Record<string, string>) {
  const before = stateOf(clone);
  for (const [step, message] of Object.entries(refusals))
    expect(runStep(box, clone, step), step).toMatchObject({ status: 255, stderr: expect.stringContaining(message) });
  expect(stateOf(clone)).toEqual(before);
}

describe.each(['flat', 'tree'])('with %s manifests', (kind) => {
  test('history reads as it does in hg', () => {
    expectSameAsHg(box, `${kind}-by-hg`, [
      'manifest -v -r far',
      'files -r far',
      'tags',
      'log -v --stat -p --git -C',
      'log -T "{file_adds}:{file_mods}:{file_dels}:{outsidenarrow}:{ellipsis}:{files(\'**\')}\\n"',
      ...['out/x', 'out', 'out in/sub/c', '--removed out/y', '-f -r far in/y'].map((rest) => `log -q ${rest}`),
      ...['file', 'modifies', 'contains', 'filelog'].map((name) => `log -q -r "${name}('out/x')"`),
      'log -q -r ellipsis()',
      'annotate -f -r far in/y',
      'grep -r far out',
      'status --rev root --rev far -A -C',
      'export both',
      'archive -r far in/archive',
    ]);
  });

  test('the working copy, commits and rebases are as in hg', () => {
    expectSameAsHg(box, `${kind}-by-hg`, [
      '$ mkdir -p out in/not; echo mine | tee out/x new in/not/e in/e > in/f',
      'status -A',
      'add out/x',
      'addremove new',
      'commit -m x new',
      'add . -X in/f',
      'purge --no-confirm',
      'commit -m one',
      'move in/a in/moved',
      'commit --amend -m one',
      'tag v2',
      '$ rm -f .hgtags; echo more >> in/moved',
      'shelve',
      'rebase -d far',
      'unshelve',
      'revert --all -r root',
      'update -C clash',
      'merge far',
      'update null',
    ]);
  });

  test("a merge takes the other side's outside changes where hg's does", () => {
    const merged = expectSameAsHg(box, `${kind}-by-hg`, ['merge far']);
    expect(fs.existsSync(box.path(merged, '.hg/merge'))).toBe(kind === 'flat');
    expectSameAsHg(box, `${kind}-by-hg`, [
      'merge far',
      'hg commit -m merge',
      'update -q far',
      'merge near',
      'commit -m back',
    ]);
    expectSameAsHg(box, `${kind}-by-hg`, ['hg merge far', 'commit -v -m merge']);
  });

  test('a day of work in a shallow clone fetches nothing from outside, and changes nothing there', () => {
    const server = `${kind}-pushed`;
    const cache = box.path(`${kind}-cache`);
    const clone = copyOf(
      `${kind}-shallow`,
      `paths.default=${copyServer(box, kind, server)}`,
      `remotefilelog.cachepath=${cache}`,
    );
    const edit = (line: number, file: string) => editLine(line, 'mine', file);
    take(
      clone,
      ...[
        'log -p -C',
        'grep --diff both',
        'log -r diffcontains(far)',
        'annotate -r far in/y',
        'files -r far set:grep(out)',
      ],
      ...['prefetch -r all()', 'bisect -g root', 'bisect -b far', 'bisect -r', 'update -q -r near', 'bookmark -i'],
      ...[edit(3, 'in/a'), 'commit -m one', edit(3, 'in/sub/c'), edit(5, 'in/a'), 'commit -m two'],
      ...['uncommit', 'commit -m three', 'fold --from -r .^ -m folded'],
      ...[edit(5, 'in/sub/c'), 'commit -m four'],
      ...[editLine(3, 'fixed', 'in/a'), 'absorb -a', 'prev', edit(7, 'in/a'), 'amend', 'next'],
      ...['rebase -s .^ -d far', 'undo', 'redo', 'histedit --config ui.editor=true -r .^', 'backout -r . -m back'],
      ...['export -o .hg/patch .', 'strip -r .', 'import .hg/patch', edit(2, 'in/y'), 'commit -m copied'],
      ...['repack', 'gc', 'verify', 'smartlog', 'push -f -r .'],
    );
    expect(box.shoal(clone, 'status')).toBe('');
    expect(
      packedEntries(cache)
        .map(({ path }) => path)
        .filter(isOutside),
    ).toEqual([]);
    expect(cacheFiles(box.path(clone, '.hg/store')).filter((name) => /\b(?:out|not|top)\b/.test(name))).toEqual([]);
    expectHgVerifies(box, server);
    expect(take(server, 'hg status -n --rev far --rev tip')).toBe('in/a\nin/sub/c\nin/y\n');
  });

  test('what would drop or make a change outside is refused by name', () => {
    const clone = copyOf(`${kind}-shallow`);
    const named = (file: string) => `'${kind === 'flat' ? file : 'out/'}'`;
    const changes = (file: string) => `it changes ${named(file)}, which is outside the narrow clone`;
    box.write('outside.patch', box.hg(kind, 'export', 'clash'));
    expectRefused(clone, {
      'graft clash': `merge affects file ${named('out/deep/z')} outside narrow`,
      'rebase -r clash -d near': changes('out/deep/z'),
      'rebase --keep -r clash -d near': changes('out/deep/z'),
      'backout -m x both': changes('out/x'),
      'backout --merge -m x both': changes('out/x'),
      'import ../outside.patch': "cannot patch 'out/deep/z' - it is outside the narrow clone",
      'copy in/a out/a': "cannot track 'out/a' - it is outside the narrow clone",
      'rename in/a in/not/a': "cannot track 'in/not/a' - it is outside the narrow clone",
      'annotate out/x': 'out/x: outside the narrow clone',
    });
    take(clone, 'update clash', editLine(3, 'mine', 'in/a'), 'commit -m mine');
    const [clash, mine] = box.shoal(clone, 'log', '-r', '.^::.', '-T{node} ').split(' ');
    const histedit = (first: string, second: string) => {
      box.write(`${first}-${second}`, `${first} ${clash}\n${second} ${mine}\n`);
      return `histedit -r .^ --commands ../${first}-${second}`;
    };
    const remakes = ['fold --from -r .^ -m x', histedit('mess', 'pick'), histedit('pick', 'roll')];
    expectRefused(clone, Object.fromEntries(remakes.map((step) => [step, changes('out/deep/z')])));
    take(copyOf(clone, 'ui.editor=true'), histedit('pick', 'mess'));
    expect(take(copyOf(clone), histedit('drop', 'pick'), 'log -r .^+. -T {desc}:{files},')).toBe(
      'both:in/a out/x,mine:in/a,',
    );
    take(clone, 'strip -r .', editLine(9, 'mine', 'in/a'));
    const rewrites = ['amend', 'commit --amend -m x', 'absorb -a', 'uncommit --allow-dirty-working-copy', 'split'];
    expectRefused(clone, Object.fromEntries(rewrites.map((step) => [step, changes('out/deep/z')])));
  });

  test('split keeps what is outside in each of its changesets', () => {
    const clone = copyOf(`${kind}-shallow`, 'ui.interactive=yes', 'ui.editor=true');
    take(clone, 'update -r far', 'bookmark -i', editLine(3, 'mine', 'in/a in/y'), 'commit -m two');
    expect(box.runShoal(clone, ['split'], { input: 'y\ny\nd\na\n' })).toMatchObject({ status: 0 });
    expect(take(clone, 'log -r far::. -T {files},')).toMatch(/,in\/a,in\/y,$/);
    const outside = (rev: string) => take(clone, `manifest --debug -r ${rev}`)?.match(/.* (?:out\/|top).*/g);
    expect([outside('.'), outside('.^')]).toEqual([outside('far'), outside('far')]);
  });

  test('a file cannot take the name of a folder that is outside', () => {
    const clone = `clash-${kind}`;
    take('.', `clone --narrow --include rootfilesin: ssh://server/${kind} ${clone}`);
    take(clone, '$ echo x > out', 'add out');
    expectRefused(clone, { 'commit -m x': "cannot commit 'out': it would be both a file and a directory" });
    expect(take(clone, 'tags -q')).toBe('tip\nv1\n');
  });
});

test('a merge keeps what it took from outside through an amend, a rebase and a push', () => {
  const clone = copyOf('flat-shallow', `paths.default=${copyServer(box, 'flat', 'merged')}`);
  const commit = (line: number) => [editLine(line, 'mine', 'in/a'), `commit -m ${line}`];
  take(
    clone,
    'bookmark -i',
    ...commit(3),
    'bookmark -i base',
    'update -r .^',
    ...commit(5),
    'merge far',
    'commit -m merge',
  );
  take(clone, editLine(7, 'mine', 'in/a'), 'amend', 'amend -m reworded', 'rebase -s p1(.) -d base', 'update base');
  take(
    clone,
    ...commit(9),
    'rebase -s p1(merge()) -d . --config rebase.experimental.inmemory=false',
    'push -f -r merge()',
  );
  expectHgVerifies(box, 'merged');
  expect(take('merged', 'hg status -n --rev far --rev merge()')).toBe('in/a\nin/sub/c\n');
});

test('a sparse checkout has what both its rules and the narrowspec select', () => {
  const clone = copyOf('tree-shallow');
  take(clone, 'sparse --include in/sub --include out', 'update far');
  expect(filesIn(clone)).toEqual(['in/sub/c']);
  expect(take(clone, 'merge near', 'commit -m merge', 'sparse --why out/x')).toContain('outside the narrow clone');
  expect(runStep(box, clone, 'sparse --enable-profile top').stderr).toContain("'top' is outside the narrow clone");
  take(clone, 'sparse --reset');
  expect(filesIn(clone)).toEqual(['in/a', 'in/sub/c', 'in/y']);
});

test('a share whose narrowspec is stale is refused until it is updated, and so is a shelf from a wider clone', () => {
  const source = copyOf('flat-by-hg');
  take(source, '$ echo more >> in/sub/c', 'shelve', `share . ../${source}-share`);
  expect(filesIn(`${source}-share`)).toContain('in/sub/c');
  take(source, 'hg tracked --addexclude in/sub');
  for (const step of [
    'status',
    'update tip',
    'commit -m x',
    'files',
    'diff',
    'remove in/a',
    'revert -a',
    'purge',
    'uncommit --allow-dirty-working-copy',
    'strip --keep .',
  ])
    expect(runStep(box, `${source}-share`, step).stderr, step).toContain("abort: working copy's narrowspec is stale");
  expect(take(`${source}-share`, 'log -q -l1', 'hg tracked --update-working-copy', 'files')).toBe('in/a\nin/b\n');
  expectRefused(source, { unshelve: "it changes 'in/sub/c', which is outside the narrow clone" });
  expect(take(source, 'shelve -l -q')).toBe('near\n');
});

test('a merge loses nothing when another working copy widens or narrows the store meanwhile', () => {
  const clone = copyOf('flat-shallow');
  const meanwhile = (flags: string) => {
    take(clone, 'merge far');
    take(`${clone}-share`, 'tracked --update-working-copy', `tracked ${flags}`);
    take(clone, 'tracked --update-working-copy');
  };
  take(clone, `share -U . ../${clone}-share`);
  meanwhile('--addinclude out');
  expectRefused(clone, { 'commit -m merge': "'out/b' is not merged: the clone was widened during the merge" });
  take(clone, 'merge --abort');
  meanwhile('--removeinclude out --force-delete-local-changes');
  const outside = (rev: string) => take(clone, `manifest --debug -r ${rev}`)?.match(/.* out\/.*/g);
  take(clone, 'commit -m merge');
  expect(outside('.')).toEqual(outside('far'));
});

test('no LFS object from outside is downloaded', () => {
  const url = box.initServer('large');
  configure(box, 'large', 'extensions.lfs=', 'lfs.track=all()', 'experimental.lfs.disableusercache=true');
  for (const text of ['one', 'two']) box.commit('large', text, { 'in/a': `in ${text}`, 'out/b': `out ${text}` });
  const store = `--config lfs.url=file://${box.path('large/.hg/store/lfs/objects')}`;
  take('.', `clone ${SPEC} ${url} lfs ${store}`);
  take('lfs', 'prefetch -r all()', 'log -p', 'update 0', 'verify');
  expect([box.read('lfs/in/a'), cacheFiles(box.path('home/.cache/lfs')).length]).toEqual(['in one', 2]);
});

test('hg rolls back a commit that shoal made', () => {
  const clone = copyOf('tree-by-hg');
  expect(take(clone, '$ echo more >> in/a', 'commit -m x', 'hg rollback', 'hg verify', 'status')).toBe('M in/a\n');
});

test('an open repository of the library follows the narrowspec', async () => {
  const clone = copyOf('tree-by-hg');
  const repo = await createRequire(import.meta.url)(`${PROJECT_ROOT}/cli/dist/index.cjs`).open(box.path(clone), {
    env: box.env,
  });
  await expect(repo.readFile('out/x')).rejects.toThrow('out/x: outside the narrow clone');
  take(clone, 'hg tracked --addinclude out');
  expect(String(await repo.readFile('out/x'))).toContain('both');
});

test('an ellipsis clone is refused by name', () => {
  const url = copyServer(box, 'flat', 'elided', 'experimental.narrowservebrokenellipses=true');
  take('.', `hg clone ${SPEC} ${url} ellipses --config ui.remotecmd=stock-hg`);
  expect(runStep(box, 'ellipses', 'status').stderr).toContain('abort: shoal does not support ellipsis clones');
});

test('the daemon fetches ahead, and reports files, only inside', () => {
  using own = new Sandbox({ daemon: 'default' });
  const url = own.initServer('mono', '--config', 'experimental.treemanifest=true');
  configure(own, 'mono', 'extensions.narrow=');
  own.commit('mono', 'zero', { 'in/a': '0', 'out/b': '0' });
  own.shoal('.', ...words(`clone ${SPEC} ${url} clone --no-daemon`));
  configure(own, 'clone', 'remotefilelog.bgprefetchrevs=all()');
  own.commit('mono', 'one', { 'in/a': '1', 'in/not/c': '1', 'out/b': '1' });
  own.shoal('clone', 'daemon', 'start');
  own.shoal('clone', 'daemon', 'wait');
  expect(packedEntries(own.cache).map(({ path }) => path)).toEqual(['in/a', 'in/a']);
  for (const path of ['in/new', 'out/new']) own.write(`clone/${path}`, 'new');
  expect(own.shoal('clone', 'status')).toBe('? in/new\n');
  for (const file of ['store/narrowspec', 'narrowspec.dirstate'])
    own.write(`clone/.hg/${file}`, '[include]\npath:in\nrootfilesin:\n');
  own.write('clone/new', 'new');
  expect(own.shoal('clone', 'status')).toBe('? in/new\n? new\n');
});
