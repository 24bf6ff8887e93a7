/** Editors take no lock, and some writes bring no event. Neither may cost the user an edit. */
import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { runHgSteps, Sandbox, words } from './support/index.ts';
import { copyWithOwnCache } from './support/settings.ts';

const box = new Sandbox({ daemon: 'on-demand' });
afterAll(() => box[Symbol.dispose]());

const FILES = { a: 'a\n', b: 'b\n', 'dir/c': 'c\n', 'dir/d': 'd\n' };
const EDIT = 'precious\n';
let serial = 0;

beforeAll(() => {
  const url = box.initServer('server');
  // A file at its first revision can be compared without a fetch.
  box.commit('server', 'first', Object.fromEntries(Object.keys(FILES).map((name) => [name, 'first\n'])));
  box.commit('server', 'base', FILES);
  box.commit('server', 'next', { a: 'a, next\n', 'dir/c': 'c, next\n', fresh: 'fresh\n' });
  box.hg('server', 'update', '1');
  box.commit('server', 'aside', { a: 'a, aside\n', 'dir/c': 'c, aside\n' });
  box.shoal('.', 'clone', '--no-daemon', '-u', '1', url, 'template');
  runHgSteps(box, 'template', ['$ echo shelved > a', 'shelve']);
  box.write('a.patch', box.hg('server', 'export', '2'));
});

/** Its files have stamps, and its cache is empty. */
function clone() {
  const name = `clone${++serial}`;
  box.copy('template', name);
  box.run('sh', ['-c', 'touch -d @1000 a b dir/*'], { cwd: name });
  box.shoal(name, 'status', '--no-daemon');
  return name;
}

describe('a file that is saved while a command waits', () => {
  /** Runs a command whose first connection saves `file`. */
  function duringFetch(setUp, line, file) {
    const name = copyWithOwnCache(box, clone(), `fetching${serial}`, 'shoal.daemon=false', 'remotefilelog.debug=false');
    box.run('sh', ['-ec', setUp], { cwd: name });
    const save = `test -e ../${name}.saved || { touch ../${name}.saved; printf '${EDIT}' > ${file}; }`;
    box.write(`${name}.ssh`, `#!/bin/sh\ncd ${box.path(name)}\n${save}\nexec ${box.ssh} "$@"\n`, 0o755);
    return { name, ...box.tryShoal(name, ...words(line), '--config', `ui.ssh=${box.path(`${name}.ssh`)}`) };
  }

  test.each([
    ['revert -r 2 a', ':', 'a', 'revert'],
    ['revert -r 2 --all --no-backup', ':', 'dir/c', 'revert'],
    ['revert -r 2 --all', ':', 'fresh', 'revert'],
    ['revert --all', 'rm b', 'b', 'revert'],
    ['revert -r 2 --all', 'touch b', 'a', 'revert'],
    ['remove dir', 'touch dir/d', 'dir/c', 'removal'],
    ['update 2', ':', 'fresh', 'update'],
    ['update --clean 2', 'rm a', 'a', 'update'],
    ['import ../a.patch', ':', 'a', 'import'],
  ])('%s, after `%s`, spares %s', (line, setUp, file, operation) => {
    const { name, status, stderr } = duringFetch(setUp, line, file);
    expect([status, stderr]).toEqual([
      255,
      `abort: '${file}' changed during the ${operation}\n(nothing was changed; run the command again)\n`,
    ]);
    expect(box.read(`${name}/${file}`)).toBe(EDIT);
    expect(box.hg(name, 'log', '-T', '{rev}')).toBe('3210');
  });

  test.each([
    ['update 2', 'update -t :local 2'],
    ['revert -r 2 --all', 'status'],
    ['remove a dir', 'status'],
  ])('%s spares a file that is saved once it has begun to write', (line, next) => {
    const name = clone();
    box.write(
      'saving.cjs',
      `const fs = require('node:fs');
      const { unlinkSync } = fs;
      fs.unlinkSync = (file) => (file === process.cwd() + '/a' && fs.writeFileSync('dir/c', ${JSON.stringify(EDIT)}), unlinkSync(file));`,
    );
    const env = { NODE_OPTIONS: `--require ${box.path('saving.cjs')}` };
    expect(box.runShoal(name, [...words(line), '--no-daemon'], { env }).stderr).toContain(
      "abort: 'dir/c' changed just before its turn",
    );
    box.shoal(name, ...words(next));
    expect(box.read(`${name}/dir/c`)).toBe(EDIT);
  });

  test('merge does not begin, since --abort would discard the edit', () => {
    const { name, stderr } = duringFetch(
      'hg update -q 2; touch -d @1000 a b dir/* fresh; hg status; touch b; rm -r "$PWD-cache"',
      'merge 3',
      'a',
    );
    expect(stderr).toContain('abort: uncommitted changes');
    expect([box.read(`${name}/a`), box.hg(name, 'parents', '-T', '{rev}')]).toEqual([EDIT, '2']);
  });

  test('unshelve keeps both the edit and the shelf', () => {
    const { name, stderr } = duringFetch('touch b', 'unshelve', 'a');
    expect(stderr).toContain("'a' changed during the unshelve");
    expect([box.read(`${name}/a`), box.shoal(name, 'shelve', '-lq')]).toEqual([EDIT, 'default\n']);
  });

  test('a sparse change leaves the file on the disk', () => {
    const { name, stderr } = duringFetch('touch dir/d', 'sparse --exclude dir', 'dir/c');
    expect(stderr).toBe("'dir/c' changed meanwhile, so it stays on the disk, untracked\n");
    expect([fs.readdirSync(box.path(name, 'dir')), box.read(`${name}/dir/c`)]).toEqual([['c'], EDIT]);
  });

  test('import keeps what is saved too late for a refusal', () => {
    const name = clone();
    const hook = 'hooks.pretxnclose=';
    const { stderr } = box.tryShoal(
      name,
      'import',
      '../a.patch',
      '-m',
      'new',
      '--config',
      `${hook}printf '${EDIT}' > a`,
    );
    expect(stderr).toBe("'a' changed during the import, and is kept as a.orig\n");
    expect([box.read(`${name}/a`), box.read(`${name}/a.orig`)]).toEqual(['a, next\n', EDIT]);
  });

  test('a merge leaves alone a file that is edited while the tool has another', () => {
    const name = clone();
    box.shoal(name, 'update', '2');
    box.write('tool', `#!/bin/sh\nprintf '${EDIT}' > dir/c; echo merged > a\n`, 0o755);
    expect(box.tryShoal(name, 'merge', '3', '--tool', box.path('tool'))).toMatchObject({
      status: 1,
      stderr: 'warning: dir/c changed during the merge, so it is left unresolved\n',
    });
    expect([box.read(`${name}/dir/c`), box.hg(name, 'resolve', '--list')]).toEqual([EDIT, 'R a\nU dir/c\n']);
  });

  test('purge spares a file that is saved while it asks', async () => {
    const name = clone();
    for (const file of ['junk', 'notes']) box.write(`${name}/${file}`, '');
    const { child, output, ended } = box.startShoal(name, 'purge', '--config', 'ui.interactive=true');
    await vi.waitUntil(() => output.stdout.includes('permanently delete'), { timeout: 60_000 });
    box.write(`${name}/notes`, EDIT);
    child.stdin.end('y\n');
    expect((await ended).stderr).toBe('not removing notes: file changed after the question was asked\n');
    expect(box.hg(name, 'status')).toBe('? notes\n');
  });
});

describe('a write that the watcher cannot see', () => {
  beforeAll(() => box.shoal('template', 'daemon', 'start'));

  /** A watched clone, and a way to write to one of its files through a hard link outside it. */
  function linked(file) {
    const name = clone();
    fs.linkSync(box.path(name, file), box.path(`${name}.link`));
    expect(box.shoal(name, 'status')).toBe('');
    return { name, write: () => fs.appendFileSync(box.path(`${name}.link`), EDIT) };
  }

  test.each([
    ['update --clean 1', 0, 'b\n'],
    ['revert --all', 0, 'b\n'],
    ['shelve', 0, 'b\n'],
    ['commit -m edit', 0, `b\n${EDIT}`],
    ["remove 'glob:b*'", 1, `b\n${EDIT}`],
    ['sparse --exclude b', 255, `b\n${EDIT}`],
    ['import ../a.patch', 255, `b\n${EDIT}`],
  ])('is found by %s', (line, status, contents) => {
    const { name, write } = linked('b');
    write();
    expect([box.tryShoal(name, ...words(line)).status, box.read(`${name}/b`)]).toEqual([status, contents]);
  });

  test('is amended', () => {
    const { name, write } = linked('b');
    box.shoal(name, 'commit', '-m', 'empty', '--config', 'ui.allowemptycommit=true');
    box.shoal(name, 'status');
    write();
    box.shoal(name, 'commit', '--amend', '-m', 'amended');
    expect(box.hg(name, 'cat', 'b')).toBe(`b\n${EDIT}`);
  });

  test('is merged by unshelve', () => {
    const { name, write } = linked('a');
    write();
    expect(box.tryShoal(name, 'unshelve').status).toBe(1);
    expect(box.read(`${name}/a`)).toContain(EDIT);
  });

  test('stops a merge, whose --abort would discard it', () => {
    const { name, write } = linked('b');
    box.shoal(name, 'update', '2');
    box.shoal(name, 'status');
    write();
    expect(box.tryShoal(name, 'merge', '3').stderr).toContain('abort: uncommitted changes');
  });

  test('shows in status once the daemon has swept the clone', async () => {
    const { name, write } = linked('b');
    write();
    await vi.waitUntil(() => box.shoal(name, 'status') === 'M b\n', { timeout: 60_000, interval: 200 });
    expect(box.hg(name, 'status')).toBe('M b\n');
  });
});
