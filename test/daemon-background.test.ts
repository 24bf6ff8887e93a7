import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { daemonStatus, filesFetched, waitForDaemonStatus } from './support/daemon-status.ts';
import { hgBatch, manyFiles, noise, readTree, Sandbox } from './support/index.ts';
import { isAlive } from './support/processes.ts';
import { datapacks } from './support/read-files.ts';
import { injectNetworkFault } from './support/servers/network-fault.ts';
import { configure, copyWithOwnCache, FAILING_SSH } from './support/settings.ts';

const box = new Sandbox({ daemon: 'default' });
const FILES = 30;
let serial = 0;

/** At changeset 0 of a server of its own, which is at 1. Its cache is empty. */
function newClone(template, ...settings) {
  const [clone, server] = [`clone${serial}`, `server${serial++}`];
  box.copy('mono', server);
  copyWithOwnCache(box, template, clone, `paths.default=ssh://server/${server}`, ...settings);
  return { clone, server, cache: box.path(`${clone}-cache`) };
}

/** Has the daemon do a clone's background work now. */
function tend(clone, ...args) {
  box.shoal(clone, 'daemon', 'start', ...args);
  box.shoal(clone, 'daemon', 'wait');
}
const isCached = (clone, rev, ...files) =>
  box.tryShoal(clone, 'prefetch', '-r', rev, ...files, ...FAILING_SSH, '--no-daemon').status === 0;

beforeAll(() => {
  const url = box.initServer('mono');
  configure(box, 'mono', 'phases.publish=false');
  box.commit('mono', 'zero', { a: 'zero', b: 'zero' });
  box.shoal('.', 'clone', url, 'behind', '--no-daemon');
  box.commit('mono', 'one', { a: 'one', ...manyFiles(FILES) });
  box.shoal('.', 'clone', '-u', '0', url, 'current', '--no-daemon');
});
afterAll(() => box[Symbol.dispose]());

describe('prefetch before pull', () => {
  const ONLY_POLL = ['remotefilelog.backgroundprefetch=false', 'shoal.backgroundgc=false'];
  const HISTORY = ['log', '-T', '{rev} {node} {phase} {branch} {tags} {bookmarks}\n'];

  test('works for a clone of a folder too', () => {
    const { clone, server } = newClone('behind', ...ONLY_POLL);
    configure(box, clone, `paths.default=${box.path(server)}`);
    tend(clone);
    expect(daemonStatus(box, clone)).toMatchObject({ clones: [{ incoming: 1 }], errors: [] });
  });

  test('changes nothing in the clone, and leaves a pull with no connection to make and no file to fetch', () => {
    const { clone, server } = newClone('behind', ...ONLY_POLL);
    box.shoal(clone, 'prefetch', '--no-daemon');
    const before = [readTree(box.path(clone)), readTree(box.path(clone, '.hg'))];
    tend(clone);
    box.write(`${server}/a`, 'two');
    const commands = ['commit -m two', 'tag v2', 'branch other', 'copy b other', 'commit -m other', 'update default'];
    hgBatch(
      box,
      commands.map((command) => ['--cwd', server, '-R', '.', ...command.split(' ')]),
    );
    tend(clone);
    expect([readTree(box.path(clone)), readTree(box.path(clone, '.hg'))]).toEqual(before);
    expect(daemonStatus(box, clone)).toMatchObject({ clones: [{ incoming: 4 }], errors: [] });

    // These come after the poll, and after the spare connection was dialled.
    hgBatch(box, [
      ['-R', server, 'bookmark', '-r', '1', 'late'],
      ['-R', server, 'phase', '--public', '1'],
    ]);
    box.copy(clone, 'by-itself');
    const expected = box.shoal(
      'by-itself',
      'pull',
      '-u',
      '--no-daemon',
      '--config',
      `remotefilelog.cachepath=${box.cache}`,
    );
    const connections = box.connections();
    const pulled = box.tryShoal(clone, 'pull', '-u', '--config', 'shoal.poll=false');
    expect([pulled.stdout, pulled.stderr, box.connections() - connections]).toEqual([expected, '', 0]);
    expect(readTree(box.path(clone))).toEqual(readTree(box.path(server)));
    const [ours, theirs] = hgBatch(
      box,
      [clone, server].map((repo) => ['-R', repo, ...HISTORY]),
    );
    expect(ours).toEqual(theirs);
    expect([isCached(clone, '1'), isCached(clone, 'other')]).toEqual([true, false]);
  });

  test('never gives a pull an old view of the server', () => {
    const { clone, server } = newClone('behind', ...ONLY_POLL);
    box.shoal(clone, 'prefetch', '--no-daemon');
    tend(clone);
    box.hg(server, '--config', 'extensions.strip=', 'strip', '1');
    box.commit(server, 'another one', { a: 'another' });
    const connections = box.connections();
    const pulled = box.tryShoal(clone, 'pull', '-u', '--config', 'shoal.poll=false');
    expect([filesFetched(pulled), box.connections() - connections]).toEqual([1, 0]);
    expect(box.hg(clone, ...HISTORY)).toBe(box.hg(server, ...HISTORY));
  });

  test('goes on by itself, slows while offline, and keeps passwords out of the log', async () => {
    const { clone, server } = newClone('behind', ...ONLY_POLL, 'shoal.pollinterval=0.5', 'shoal.keepconnection=0');
    box.shoal(clone, 'prefetch', '--no-daemon');
    configure(box, clone, 'ui.ssh=echo "no route to https://me:hunter2@proxy" >&2; exit 255;');
    box.shoal(clone, 'update', '0');
    await waitForDaemonStatus(box, clone, ({ clones }) => clones[0]?.problem?.startsWith('offline: '));
    configure(box, clone, `ui.ssh=${box.ssh}`);
    await waitForDaemonStatus(box, clone, ({ clones }) => clones[0].polled && !clones[0].problem);
    const log = box.shoal(clone, 'daemon', 'log');
    box.shoal(clone, 'daemon', 'stop');
    expect([log.includes('me:***@proxy'), log.includes('hunter2')]).toEqual([true, false]);
    expect(filesFetched(box.tryShoal(clone, 'pull', '-u', '--no-daemon'))).toBe(0);
    expect(readTree(box.path(clone))).toEqual(readTree(box.path(server)));
  });

  test('stops at its budget', () => {
    const { clone, server } = newClone(
      'behind',
      ...ONLY_POLL,
      'shoal.pollbudget=100KB',
      'remotefilelog.getfilesstep=1',
    );
    box.commit(server, 'big', Object.fromEntries([1, 2, 3, 4].map((seed) => [`big${seed}`, noise(80_000, seed)])));
    tend(clone);
    expect(daemonStatus(box, clone).clones[0].problem).toBe("today's shoal.pollbudget of 100 KB is spent");
    box.shoal(clone, 'pull', '--no-daemon');
    expect([isCached(clone, '2', 'big2'), isCached(clone, '2', 'big3')]).toEqual([true, false]);
  });
});

describe('background prefetch', () => {
  const ONLY_PREFETCH = ['shoal.poll=false', 'shoal.backgroundgc=false'];

  test('follows a pull, and after that waits for prefetchdelay', () => {
    const { clone, server } = newClone('behind', ...ONLY_PREFETCH);
    const pull = (...args) => box.shoal(clone, 'pull', ...args) + box.shoal(clone, 'daemon', 'wait');
    pull();
    expect(isCached(clone, '1', 'a', 'd0')).toBe(true);
    box.commit(server, 'two', { a: 'two' });
    pull();
    expect(isCached(clone, '2', 'a')).toBe(false);
    box.shoal(clone, 'update', '1', '--config', 'remotefilelog.prefetchdelay=0');
    box.shoal(clone, 'daemon', 'wait');
    expect(isCached(clone, '2', 'a')).toBe(true);
  });

  test('takes bgprefetchrevs, as far back as prefetchdays', () => {
    const { clone, server } = newClone('behind', ...ONLY_PREFETCH, 'remotefilelog.bgprefetchrevs=0+2');
    box.commit(server, 'long ago', { a: 'old' }, '--date', '2001-01-01');
    box.shoal(clone, 'pull');
    box.shoal(clone, 'daemon', 'wait');
    expect([isCached(clone, '0'), isCached(clone, '2', 'a')]).toEqual([true, false]);
  });

  test("gives way to a command's fetch, holds no lock, and then goes on", async () => {
    const { clone } = newClone('current', ...ONLY_PREFETCH);
    const fault = injectNetworkFault(box, { action: 'stall', after: 10 });
    configure(box, clone, fault.args[1], 'ui.timeout=0');
    box.shoal(clone, 'daemon', 'start');
    await fault.stalled();
    expect(box.tryShoal(clone, 'recover').stderr).toBe('no interrupted transaction available\n');
    expect(box.shoal(clone, 'cat', '-r', '1', 'd9/f9')).toBe(box.read('mono/d9/f9'));
    fault.lift();
    box.shoal(clone, 'daemon', 'wait');
    expect(box.shoal(clone, 'daemon', 'log')).toContain(`: ${FILES} files, `);
  });
});

describe('upkeep', () => {
  const ONLY_UPKEEP = ['shoal.poll=false', 'remotefilelog.backgroundprefetch=false'];

  /** With three packs. */
  function filledClone(...settings) {
    const made = newClone('current', ...ONLY_UPKEEP, ...settings);
    for (const files of [
      ['-r', '0'],
      ['-r', '1', 'a'],
      ['-r', '1'],
    ])
      box.shoal(made.clone, 'prefetch', ...files);
    box.shoal(made.clone, 'daemon', 'wait');
    return made;
  }

  test('repacks when a generation fills', () => {
    const { clone, cache } = filledClone('shoal.backgroundgc=false');
    expect([datapacks(cache).length, isCached(clone, '0+1')]).toEqual([1, true]);
  });

  test('takes over repack --background, and runs gc on its schedule and at cachelimit', async () => {
    const { clone, cache } = filledClone('remotefilelog.backgroundrepack=false');
    const logged = () => box.shoal(clone, 'daemon', 'wait') + box.shoal(clone, 'daemon', 'log');
    expect(datapacks(cache)).toHaveLength(3);
    box.shoal(clone, 'repack', '--background');
    expect([logged().match(/(repack|gc) for/g), datapacks(cache).length]).toEqual([['repack for'], 1]);

    fs.utimesSync(`${cache}/shoal/gc-stamp-1`, 1, 1);
    box.shoal(clone, 'cat', 'a');
    // A command server reports a read to the daemon after the command has ended.
    await expect.poll(() => logged().match(/gc for .*: finished/g), { timeout: 30_000 }).toHaveLength(1);
    box.hg(clone, 'phase', '--public', 'tip');
    box.shoal(clone, 'cat', 'a', '--config', 'remotefilelog.cachelimit=1');
    await expect.poll(() => logged().match(/gc for .*: finished/g), { timeout: 30_000 }).toHaveLength(2);
    expect([isCached(clone, '0'), isCached(clone, '1')]).toEqual([true, false]);
  });

  test("that is killed fails one job, and does not outlive the daemon's own death", async () => {
    const { clone, cache } = filledClone('remotefilelog.backgroundrepack=false');
    const lock = `${cache}/packs/repacklock`;
    fs.symlinkSync('elsewhere:1', lock);
    const waitingGc = () => {
      fs.utimesSync(`${cache}/shoal/gc-stamp-1`, 1, 1);
      box.shoal(clone, 'daemon', 'start');
      return waitForDaemonStatus(box, clone, ({ running }) => running[0]?.pid);
    };
    process.kill(await waitingGc(), 'SIGKILL');
    box.shoal(clone, 'daemon', 'wait');
    const { pid, errors } = daemonStatus(box, clone);
    expect(errors).toEqual([expect.stringMatching(/gc failed in .*: its process ended with SIGKILL/)]);

    const gc = await waitingGc();
    process.kill(pid, 'SIGKILL');
    await vi.waitUntil(() => !isAlive(box, gc), { timeout: 30_000, interval: 200 });
    expect(isCached(clone, '0+1')).toBe(true);
  });
});

test.each([
  ['poll', 'behind', 'remotefilelog.backgroundprefetch=false'],
  ['prefetch', 'current', 'shoal.poll=false'],
])('killing the daemon during a %s loses nothing', async (kind, template, setting) => {
  const { clone, server } = newClone(template, setting, 'shoal.backgroundgc=false');
  const fault = injectNetworkFault(box, { action: 'stall', after: 10 });
  box.shoal(clone, 'daemon', 'start', ...fault.args);
  await fault.stalled();
  const { pid, running } = daemonStatus(box, clone);
  process.kill(pid, 'SIGKILL');
  fault.lift();
  expect(running).toMatchObject([{ kind }]);
  for (const command of ['pull', 'update', 'verify']) box.shoal(clone, command, '--no-daemon');
  expect(readTree(box.path(clone))).toEqual(readTree(box.path(server)));
});

test('killing the daemon during a repack loses nothing', async () => {
  const { clone, cache } = newClone(
    'current',
    'remotefilelog.backgroundrepack=false',
    'remotefilelog.backgroundprefetch=false',
  );
  for (const rev of ['0', '1']) box.shoal(clone, 'prefetch', '-r', rev, '--no-daemon');
  // The repack's process is the daemon's child. It kills the daemon just as its first pack is about to get a name.
  box.write(
    'killer.cjs',
    `const fs = require('node:fs'), { renameSync } = fs, daemon = process.ppid;
     if (process.argv.includes('chore')) fs.renameSync = (...args) => {
       fs.renameSync = renameSync;
       fs.writeFileSync(${JSON.stringify(box.path('repacker'))}, String(process.pid));
       process.kill(daemon, 'SIGKILL');
       renameSync(...args);
     };`,
  );
  box.runShoal(clone, ['daemon', 'start'], { env: { NODE_OPTIONS: `--require ${box.path('killer.cjs')}` } });
  box.shoal(clone, 'repack', '--background');
  await vi.waitUntil(() => fs.existsSync(box.path('repacker')) && !isAlive(box, Number(box.read('repacker'))), {
    timeout: 60_000,
  });
  expect([isCached(clone, '0'), isCached(clone, '1')]).toEqual([true, true]);
  box.shoal(clone, 'repack', '--no-daemon');
  expect([fs.readdirSync(`${cache}/packs`).length, box.tryShoal(clone, 'verify', '--no-daemon').status]).toEqual([
    4, 0,
  ]);
});

test('a pull whose daemon is killed on the way carries on by itself', () => {
  const { clone, server } = newClone('behind', 'shoal.poll=false');
  tend(clone);
  const { pid } = daemonStatus(box, clone);
  configure(box, server, `hooks.preoutgoing=mkdir "$SANDBOX/killed" 2>/dev/null && kill -9 ${pid}; true`);
  expect(box.shoal(clone, 'pull', '-u')).toContain('added 1 changesets');
  expect([isAlive(box, pid), box.read(`${clone}/a`)]).toEqual([false, 'one']);
});
