import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { configure, noise, OFFLINE, readTree, runHgSteps, runStep, Sandbox, words } from './support/index.ts';
import { undoState } from './support/undo-state.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());
let url = '';
let serial = 0;

beforeAll(() => {
  fs.appendFileSync(
    box.hgrc,
    '[devel]\ndefault-date = 0 0\n[ui]\nmerge = :merge\n[extensions]\nsparse =\nshare =\nrebase =\n',
  );
  url = box.initServer('server');
  runHgSteps(box, 'server', [
    '$ mkdir out; for f in a b out/x; do seq 9 > $f; done',
    'commit -Am base',
    '$ echo middle > middle',
    'commit -Am middle',
    '$ sed -i 1s/$/-theirs/ a out/x',
    'commit -Am theirs',
  ]);
  box.shoal('.', 'clone', '-u0', url, 'start');
});

/** A clone at the first changeset, in which `steps` have been taken. */
function cloneWith(...steps: string[]) {
  const clone = `clone${++serial}`;
  box.copy('start', clone);
  take(clone, ...steps);
  return clone;
}

function take(clone: string, ...steps: string[]) {
  for (const step of steps) expect(runStep(box, clone, step), step).toMatchObject({ status: 0 });
}

const commit = (name: string, file = name) => [`$ echo ${name} >> ${file}`, `commit -Am ${name}`];
const oplog = (clone: string) => box.shoal(clone, 'oplog').replace(/ {2}[\d-]{10} [\d:]{8}/g, '');
const drafts = (clone: string) => box.hg(clone, 'log', '-r', 'sort(not public(), desc)', '-T', '{desc} ');

/** Returns the reason, once it has checked that nothing changed. */
function refused(clone: string, line = 'undo') {
  const before = undoState(box, clone);
  const { status, stderr } = box.tryShoal(clone, ...words(line));
  expect(status, stderr).toBe(255);
  expect(undoState(box, clone)).toEqual(before);
  return stderr;
}

describe('the log', () => {
  test('has one entry for each command that changes something, and reading writes nothing', () => {
    const clone = cloneWith(
      '$ echo new > new',
      'add new',
      'commit -m "two words" --config auth.x.password=hunter2',
      'rebase -d 2',
    );
    take(clone, 'undo', 'hg bookmark one', 'hg bookmark two');
    const before = readTree(box.path(clone, '.hg/shoal/oplog-1'));
    for (const line of ['status', 'sl', 'incoming', 'verify', 'undo --preview', 'update two'])
      box.tryShoal(clone, ...words(line));
    expect(oplog(clone)).toMatchInlineSnapshot(`
      "4  (hg)
      3  undo  [of 2: rebase -d 2]
      2  rebase -d 2  [undone]
      1  commit -m "two words" --config auth.x.password=***
      "
    `);
    expect(readTree(box.path(clone, '.hg/shoal/oplog-1'))).toEqual(before);
    expect(JSON.parse(box.shoal(clone, 'oplog', '-Tjson', '-l2'))[1]).toMatchObject({
      id: 3,
      kind: 'undo',
      reverts: 2,
    });
    expect(box.tryShoal(clone, 'redo')).toMatchObject({ status: 1, stderr: 'nothing to redo\n' });
    expect(box.shoal(clone, 'undo', '3')).toBe("redid 'rebase -d 2'\n");
    expect(refused(clone, 'undo 3')).toMatch(/taken back already/);
    expect(refused(clone, 'undo 99')).toMatch(/no entry 99/);
  });

  test('is bounded by size and by age, and can be turned off', () => {
    const clone = cloneWith();
    configure(box, clone, 'shoal.oplogsize=100KB');
    for (const round of [1, 2, 3, 4]) {
      box.write(`${clone}/a`, noise(30_000, round));
      take(clone, 'revert --no-backup a');
    }
    expect(box.shoal(clone, 'oplog', '-T{id} ')).toBe('4 3 ');
    expect(fs.readdirSync(box.path(clone, '.hg/shoal/oplog-1/objects'))).toHaveLength(2);
    take(clone, 'bookmark one --config shoal.oplogdays=0', 'bookmark two --config shoal.oplog=no');
    expect(oplog(clone)).toBe('6  (hg)\n5  bookmark one --config shoal.oplogdays=0\n');
  });

  test('survives damage to any of its files', () => {
    const clone = cloneWith(
      'bookmark mark',
      ...commit('one'),
      'commit --amend -m two --config rewrite.backup-bundle=no',
    );
    const folder = box.path(clone, '.hg/shoal/oplog-1');
    const [bundle] = fs.readdirSync(`${folder}/objects`);
    fs.truncateSync(`${folder}/objects/${bundle}`, 100);
    expect(refused(clone)).toMatch(/^abort: cannot undo 'commit --amend.*cannot be added back/);
    for (const name of ['3', 'summary']) fs.truncateSync(`${folder}/${name}`, 50);
    expect(refused(clone)).toMatch(/its entry in the operation log is damaged/);
    take(clone, ...commit('three'), 'undo');
    expect(drafts(clone)).toBe('two ');
  });

  test('has the calls of the library', async () => {
    const clone = cloneWith();
    const { open } = await import('../api/src/index.ts');
    await (await open(box.path(clone), { env: box.env, config: { 'shoal.daemon': 'no' } })).update({ rev: '2' });
    expect(box.shoal(clone, 'undo')).toBe("undid '(library call)'\n");
    expect(box.hg(clone, 'log', '-r.', '-T{desc}')).toBe('base');
  });

  test('keeps gc from dropping what an undo reads', () => {
    const clone = cloneWith();
    configure(box, clone, `remotefilelog.cachepath=${box.path('own-cache')}`, 'shoal.daemon=no');
    take(clone, 'prefetch -r0', ...commit('one'), 'rebase -d 2');
    take(
      clone,
      'gc --config remotefilelog.cachelimit=1 --config remotefilelog.gcrepack=yes --config remotefilelog.nodettl=0',
    );
    box.shoal(clone, 'undo', ...OFFLINE);
    expect(box.read(`${clone}/a`)).toMatch(/^1\n/);
  });
});

describe('edits', () => {
  test('those of an undone commit stay, with later ones on top', () => {
    const clone = cloneWith(
      'mv a moved',
      'rm b',
      ...commit('one'),
      '$ echo later >> moved; echo new > new',
      'add new',
      'undo',
    );
    expect(box.hg(clone, 'status', '-C')).toBe('A moved\n  a\nA new\nR a\nR b\n? one\n');
    take(clone, 'redo');
    expect(box.hg(clone, 'status', '-C')).toBe('M moved\nA new\n');
  });

  test('one that is in the way stops the undo, and --force saves it', () => {
    const clone = cloneWith('update 2', '$ echo later >> a; echo later >> b');
    expect(refused(clone)).toMatch(/^abort: cannot undo 'update 2': 'a' has changed since\n.*--force/);
    const before = undoState(box, clone);
    take(clone, 'undo --force');
    expect(box.hg(clone, 'status')).toBe('M b\n');
    take(clone, 'redo');
    expect(undoState(box, clone)).toEqual(before);
  });

  test('discarded ones come back, up to the limit', () => {
    const clone = cloneWith(
      '$ echo small >> a; chmod +x a; seq 9000 > b',
      'update -C . --config shoal.oplogedits=10KB',
    );
    expect(box.tryShoal(clone, 'undo').stderr).toBe(
      "warning: cannot bring back the edits to 'b': they were beyond shoal.oplogedits\n",
    );
    expect(box.hg(clone, 'diff', '--git')).toMatch(
      /^diff --git a\/a b\/a\nold mode 100644\nnew mode 100755\n.*\+small\n$/s,
    );
    take(clone, '$ seq 9000 > b', 'revert b --config shoal.oplogedits=10KB', 'undo');
    expect(box.read(`${clone}/b.orig`)).toMatch(/9000\n$/);
  });

  test('a rebase that met a conflict is undone in two steps', () => {
    const clone = cloneWith('$ sed -i 1s/$/-ours/ a', 'commit -m ours');
    const start = undoState(box, clone);
    expect(box.tryShoal(clone, 'rebase', '-d2').status).toBe(1);
    take(clone, '$ echo resolved > a', 'resolve -m a');
    const resolved = undoState(box, clone);
    take(clone, 'rebase --continue', 'undo');
    expect(undoState(box, clone)).toEqual(resolved);
    expect(refused(clone, 'undo 1')).toMatch(/rebase in progress/);
    take(clone, 'undo --force');
    expect(undoState(box, clone)).toEqual(start);
  });

  test('a rollback, a strip and a bisection are each one entry', () => {
    const clone = cloneWith('update 2', 'mv a moved', 'commit -m moved');
    const before = undoState(box, clone);
    for (const lines of [['rollback'], ['strip --no-backup 1'], ['bisect -g 0', 'bisect -b 3', 'bisect -c false']]) {
      take(clone, ...lines, ...lines.map(() => 'undo'));
      expect(undoState(box, clone)).toEqual(before);
    }
  });

  test('a sparse checkout follows its present rules', () => {
    const clone = cloneWith('sparse --exclude out', 'update 2', 'sparse --delete out', 'undo');
    expect([box.hg(clone, 'status'), box.read(`${clone}/out/x`).slice(0, 2)]).toEqual(['', '1\n']);
    take(clone, 'sparse --exclude out', 'redo');
    expect([box.hg(clone, 'status'), fs.existsSync(box.path(clone, 'out'))]).toEqual(['', false]);
    take(clone, 'sparse --delete out', ...commit('one', 'out/x'), 'sparse --exclude out');
    expect(refused(clone)).toMatch(/'out\/x' are outside the sparse checkout/);
  });
});

describe('what others did', () => {
  test("hg's amend is one entry, and undoing it loses nothing", () => {
    const clone = cloneWith(
      ...commit('one'),
      '$ echo more >> a',
      'hg commit --amend -m two',
      'hg commit --amend -m three',
    );
    const before = undoState(box, clone);
    expect(box.shoal(clone, 'undo')).toMatch(/^saved backup bundle to .*-undo.hg\nundid what hg did\n$/);
    expect([drafts(clone), box.hg(clone, 'status')]).toEqual(['one ', 'M a\n']);
    take(clone, 'redo');
    expect(undoState(box, clone)).toEqual(before);
    take(clone, '$ echo more >> b', 'hg shelve');
    expect(box.tryShoal(clone, 'undo').stderr).toBe('warning: keeping the shelf default, which hg made\n');
    take(clone, ...commit('four'), 'hg debugstrip --no-backup .');
    expect(refused(clone)).toMatch(/cannot undo what hg did: no backup is left/);
  });

  test('a push, and what it sent, cannot be taken back', () => {
    box.copy('server', 'review');
    configure(box, 'review', 'phases.publish=no', 'experimental.evolution=all');
    const clone = cloneWith();
    configure(box, clone, 'experimental.evolution=all', `paths.default-push=${url.replace(/server$/, 'review')}`);
    take(clone, 'update 2', ...commit('one'), 'commit --amend -m two', 'bookmark -i -r0 mark', 'push');
    expect(refused(clone)).toMatch(/^abort: cannot undo 'push': what was sent to ssh:.*review cannot be taken back\n/);
    expect(refused(clone, 'undo 3')).toMatch(/has been pushed to ssh:/);
    take(clone, 'undo 4', 'commit --amend -m three', 'undo');
    expect([drafts(clone), box.hg(clone, 'bookmarks', '-q')]).toEqual(['two ', '']);
    expect(box.hg(clone, 'debugobsolete')).toBe(box.hg('review', 'debugobsolete'));
  });

  test('the work of another working copy is neither taken back nor stranded', () => {
    const clone = cloneWith();
    take('.', `share ${clone} share`);
    take(clone, ...commit('mine'));
    take('share', 'update 1', ...commit('theirs'), '$ echo more >> theirs', 'hg commit -m more');
    take(clone, 'undo');
    expect(drafts(clone)).toBe('more theirs ');
    take(clone, 'redo');
    take('share', 'update -r desc(mine)');
    expect(refused(clone)).toMatch(/which the working copy at .*share has checked out/);
    take('share', ...commit('above'), 'update 2');
    expect(refused(clone)).toMatch(/later changesets build on it/);
    expect(box.shoal(clone, 'sl').replaceAll(box.path('.'), '')).toMatchInlineSnapshot(`
      "o  6:658c4cf35e55  test  1970-01-01
      |  above
      |
      @  5:58d9b97deb5b  test  1970-01-01
      |  mine
      |
      | o  4:fff428b8f0c7  test  1970-01-01
      | |  more
      | |
      | o  3:c07009bea29c  test  1970-01-01
      | |  theirs
      | |
      | | o  2:0fd2a9b9361c  public  test  1970-01-01  [/share]
      | |/   theirs
      | |
      | o  1:e4d85a0308e0  public  test  1970-01-01
      |/   middle
      |
      o  0:cbc3d888813e  public  test  1970-01-01
         base

      "
    `);
  });

  test('a hook that refuses the transaction leaves everything as it was', () => {
    const clone = cloneWith('bookmark mark');
    expect(refused(clone, 'undo --config hooks.pretxnclose=false')).toMatch(/pretxnclose hook exited/);
    expect(oplog(clone)).toBe('1  bookmark mark\n');
  });
});

describe('the graph', () => {
  test.each(['no', 'all'])('a preview draws what smartlog then does, with evolution=%s', (evolution) => {
    const clone = cloneWith();
    configure(box, clone, `experimental.evolution=${evolution}`);
    take(clone, 'bookmark mark', ...commit('one'), ...commit('two'), 'rebase -d 2');
    const template = ['-T', '{node|short} {desc} {phase} {bookmarks}\n'];
    for (const command of ['undo', 'undo', 'redo', 'redo']) {
      const before = box.shoal(clone, 'sl', ...template);
      const preview = box.shoal(clone, command, '--preview', ...template);
      expect(box.shoal(clone, 'sl', ...template)).toBe(before);
      take(clone, command);
      expect(box.shoal(clone, 'sl', ...template)).toBe(preview);
    }
  });

  test("smartlog draws the user's drafts as hg's log does", () => {
    const clone = cloneWith(
      ...commit('one'),
      'bookmark mark',
      'update 0',
      '$ echo x > x',
      'commit -Am foreign -u else',
      'update 2',
    );
    take(clone, ...commit('two'), 'merge mark', 'commit -m merged --secret');
    const drawn = (revs: string) => box.hg(clone, 'log', '-G', '-r', revs, '-T', '{desc}\n');
    expect(box.shoal(clone, 'sl', '-T', '{desc}\n')).toBe(drawn('all() - desc(middle) - desc(foreign)'));
    expect(box.shoal(clone, 'smartlog', '--all', '-T', '{desc}\n')).toBe(drawn('all() - desc(middle)'));
    expect(JSON.parse(box.shoal(clone, 'sl', '-Tjson'))[0]).toMatchObject({ desc: 'merged', workingcopies: [] });
  });
});
