import fs from 'node:fs';
import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest';
import { beforeEachWrite, crashesOf, repoHasJournal } from '../../test/crashes.ts';
import { commitToStore, failure, noise, openStore, plainSandbox, snapshot } from '../../test/history.ts';

const box = plainSandbox();
afterAll(() => box[Symbol.dispose]());
afterEach(() => vi.restoreAllMocks());

const copy = (from, to) => fs.cpSync(box.path(from), box.path(to), { recursive: true });

/** Leaves out what either tool may leave behind harmlessly: spare backups and half-written temporary files. */
const history = (repo) =>
  Object.entries(snapshot(box.path(repo, '.hg'))).filter(([file]) => !/journal|undo|cache\/|~$|dirstate/.test(file));

beforeAll(() => {
  box.hg('.', 'init', 'base');
  box.hg('base', 'bookmark', 'mark');
  box.commit('base', 'first', { small: 'one', grows: noise('start', 100_000) });
});

/** Appends to revlogs, makes new ones, splits a filelog and the changelog, and sets whole files. */
function change(store, transaction) {
  commitToStore(store, transaction, { small: 'two', grows: noise(1, 50_000), 'New/file': 'new' });
  const node = commitToStore(store, transaction, { grows: noise(2, 1000) }, noise(3, 150_000).toString('hex'));
  transaction.writeFile('store', 'phaseroots', Buffer.from(`1 ${node}\n`));
  transaction.writeFile('plain', 'bookmarks', Buffer.from(`${node} mark\n`));
  transaction.writeFile('plain', 'fresh', Buffer.from('new'));
}

test('a revision is readable while its transaction is open, hidden from others, and gone after rollback', () => {
  copy('base', 'rollback');
  const before = snapshot(box.path('rollback'));
  using store = openStore(box, 'rollback');
  const grows = store.filelog('grows');
  {
    using transaction = store.transaction();
    change(store, transaction);
    store.refresh();
    expect(store.changelog.read(2).files).toEqual(['grows']);
    expect(grows.text(1).equals(noise(1, 50_000))).toBe(true);
    expect(box.hg('rollback', 'log', '-T', '{rev}')).toBe('0');
  }
  expect([store.changelog.length, store.manifests.length, grows.length]).toEqual([1, 1, 1]);
  expect(snapshot(box.path('rollback'))).toEqual(before);
});

test('after a crash at any write, readers see whole changesets and either tool recovers', () => {
  copy('base', 'crashing');
  using store = openStore(box, 'crashing');
  const crashes = crashesOf(box, 'crashing', () => {
    const transaction = store.transaction();
    change(store, transaction);
    transaction.commit();
  });
  expect(box.hg('crashing', 'log', '-r', 'mark', '-T', '{rev} {phase}')).toBe('2 draft');
  expect(box.tryHg('crashing', 'verify', '-q')).toMatchObject({ status: 0, stderr: '' });

  const open = crashes.filter((repo) => repoHasJournal(box, repo));
  expect(open.length).toBeGreaterThan(30);
  for (const repo of open) copy(repo, `hg-${repo}`);
  // One hg process serves them all.
  const script = open.map((repo) => `mercurial.hg.repository(ui, b'hg-${repo}').recover()\n`).join('');
  const recovery = box.run('hg', ['debugshell'], { input: `import mercurial.hg\n${script}` });
  expect(recovery.stdout.match(/rolling back interrupted transaction/g), recovery.stderr).toHaveLength(open.length);
  for (const repo of open) expect(history(`hg-${repo}`), repo).toEqual(history('base'));

  for (const repo of crashes) {
    using crashed = openStore(box, repo);
    const manifest = crashed.manifests.read(crashed.changelog.read(crashed.changelog.tip).manifest);
    for (const { path, node } of manifest.entries()) crashed.filelog(path).text(crashed.filelog(path).rev(node));
    expect(crashed.recover()).toBe(open.includes(repo));
    expect(history(repo), repo).toEqual(
      history(crashes.indexOf(repo) > crashes.indexOf(open.at(-1)) ? 'crashing' : 'base'),
    );
  }
});

test('a full disk at any write before the commit leaves the store as it was', () => {
  copy('base', 'full');
  using store = openStore(box, 'full');
  let failures = 0;
  for (; store.changelog.length === 1; failures++) {
    expect(history('full')).toEqual(history('base'));
    let left = failures * 3;
    beforeEachWrite(() => {
      if (left-- === 0)
        throw Object.assign(new Error('ENOSPC: no space left on device'), { code: 'ENOSPC', syscall: 'write' });
    });
    try {
      using transaction = store.transaction();
      change(store, transaction);
      transaction.commit();
    } catch (error) {
      expect(error.message).toMatch(/no space left on device/i);
    }
    vi.restoreAllMocks();
  }
  expect(failures).toBeGreaterThan(10);
});

test("hg's abandoned transaction is refused, and then undone", () => {
  copy('base', 'killed');
  box.write('killed/small', 'two');
  box.write('killed/Added', 'new');
  box.write('killed/grows', noise(1, 50_000));
  box.killHg('killed', 'pretxnclose', 'commit', '-Am', 'second');
  using store = openStore(box, 'killed');
  expect(() => store.transaction()).toThrow(failure('state', 'abandoned transaction found'));
  expect(store.recover()).toBe(true);
  expect([store.changelog.length, store.filelog('small').length, store.filelog('Added').length]).toEqual([1, 1, 0]);
  expect(box.tryHg('killed', 'verify', '-q')).toMatchObject({ status: 0, stderr: '' });
  expect(store.recover()).toBe(false);
});

test('hg rollback cannot remove what shoal committed', () => {
  copy('base', 'undo');
  box.commit('undo', 'split', { grows: noise('more', 50_000) });
  using store = openStore(box, 'undo');
  store.transaction().commit();
  expect(fs.existsSync(box.path('undo/.hg/store/undo'))).toBe(true);
  const transaction = store.transaction();
  commitToStore(store, transaction, { small: 'two' });
  transaction.commit();
  expect(box.tryHg('undo', 'rollback', '-f').stderr).toBe('no rollback information available\n');
  expect(Object.keys(snapshot(box.path('undo/.hg'))).filter((file) => file.includes('undo'))).toEqual([]);
  expect(() => commitToStore(store, transaction, { small: 'three' })).toThrow(
    failure('state', 'the transaction has ended'),
  );
});
