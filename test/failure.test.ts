import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { cacheFiles, manyFiles, noise, readTree, Sandbox, SHOAL } from './support/index.ts';
import { injectNetworkFault } from './support/servers/network-fault.ts';

const box = new Sandbox({ backgroundWork: false });
const FILES = 320;
const trees = [];
let url;
let serial = 0;

beforeAll(() => {
  url = box.initServer('mono');
  for (const version of ['old ', 'new ']) {
    box.commit('mono', version, manyFiles(FILES, version));
    trees.push(readTree(box.path('mono')));
  }
});
afterAll(() => box[Symbol.dispose]());

/** A clone with a cache of its own. */
function newClone(...flags) {
  const name = `clone${serial++}`;
  box.shoal('.', 'clone', url, name, ...flags, '--config', `remotefilelog.cachepath=${box.path(`${name}-cache`)}`);
  return name;
}

function fetchedBy(name, ...args) {
  const { status, stderr } = box.tryShoal(name, ...args, '--config', 'remotefilelog.debug=true');
  expect(status, stderr).toBe(0);
  return Number(/(\d+) files fetched/.exec(stderr)?.[1] ?? 0);
}

describe('bad input gets one clear message', () => {
  test.each([
    [
      'clone ssh://server/nosuch x',
      'remote: abort: repository nosuch not found\nabort: no suitable response from remote hg\n',
    ],
    ['clone nosuch x', 'abort: repository nosuch not found\n'],
    ['clone ssh://-oProxyCommand=touch%20pwned/repo x', /^abort: potentially unsafe url/],
    ['clone ssh://server/mono mono', "abort: destination 'mono' is not empty\n"],
    ['clone ssh://server/mono fake-ssh', "abort: destination 'fake-ssh' already exists\n"],
    ['clone ssh://server/mono x -r nosuch', "abort: unknown revision 'nosuch'\n"],
    ['clone ssh://server/mono x -b nosuch', "abort: unknown branch 'nosuch'\n"],
    ['clone ssh://server/mono x -U -u 0', 'abort: cannot specify both --noupdate and --updaterev\n'],
    [
      'clone ssh://server/mono x --frobnicate',
      "shoal clone: option --frobnicate not recognized\n(use 'shoal help clone' for help)\n",
    ],
    ['clone', "shoal clone: invalid arguments\n(use 'shoal help clone' for help)\n"],
    ['xyzzy', "shoal: unknown command 'xyzzy'\n(use 'shoal help' for a list of commands)\n"],
    ['root -R nosuch', 'abort: repository nosuch not found\n'],
    ['root --cwd nosuch', "abort: No such file or directory: 'nosuch'\n"],
    ['root', /^abort: no repository found in '.*' \(\.hg not found\)\n$/],
    ['root --config nonsense', /^abort: malformed --config option: 'nonsense'/],
    ['files -R mono -r 1+(', /^shoal: parse error at 3: /],
  ])('shoal %s', (command, message) => {
    const { status, stderr } = box.tryShoal('.', ...command.split(' '));
    expect([status, stderr]).toEqual([255, typeof message === 'string' ? message : expect.stringMatching(message)]);
    expect(['x', 'pwned'].filter((name) => fs.existsSync(box.path(name)))).toEqual([]);
  });

  test('the remote path stays one word', () => {
    const odd = "it's $(touch pwned); a repo";
    box.hg('.', 'init', odd);
    box.shoal('.', 'clone', `ssh://server/${odd}`, 'of-odd');
    expect(fs.existsSync(box.path('pwned'))).toBe(false);
  });

  test('an unknown requirement is refused, here and on the server', () => {
    const name = newClone('-U');
    fs.appendFileSync(box.path(name, '.hg/requires'), 'frobnicate\n');
    expect(box.tryShoal(name, 'update').stderr).toBe(
      'abort: repository requires features unknown to shoal: frobnicate\n',
    );
  });
});

describe('a network that fails', () => {
  test('is retried for as long as each try brings something', () => {
    const name = newClone('-U');
    const before = box.connections();
    box.shoal(name, 'update', ...injectNetworkFault(box, { action: 'drop', after: 100 }).args);
    expect([box.connections() - before, readTree(box.path(name))]).toEqual([4, trees[1]]);
  });

  test('is given up after a few tries, with the working copy as it was and the fetched files kept', () => {
    const name = newClone('-u', '0');
    const before = box.connections();
    const { status, stderr } = box.tryShoal(
      name,
      'update',
      ...injectNetworkFault(box, { action: 'drop', after: 100, once: true }).args,
    );
    // The last connection asks whether the server is there at all.
    expect([status, box.connections() - before]).toEqual([255, 5]);
    expect(stderr).toContain(`abort: cannot fetch ${FILES - 100} files from ssh://server/mono`);
    expect(readTree(box.path(name))).toEqual(trees[0]);
    expect(fetchedBy(name, 'update')).toBe(FILES - 100);
    expect(readTree(box.path(name))).toEqual(trees[1]);
  });

  test("leaves a clone's first checkout for update to finish", () => {
    const fault = injectNetworkFault(box, { action: 'drop', after: 100, once: true });
    const { stderr } = box.tryShoal(
      '.',
      'clone',
      url,
      'half',
      ...fault.args,
      '--config',
      `remotefilelog.cachepath=${box.path('half-cache')}`,
    );
    expect(stderr).toContain("'shoal update' finishes it");
    expect(fetchedBy('half', 'update')).toBe(FILES - 100);
    expect([readTree(box.path('half')), box.hg('half', 'status')]).toEqual([trees[1], '']);
  });

  test('by going silent is not waited for without end', () => {
    const fault = injectNetworkFault(box, { action: 'stall', after: 0 });
    const settings = ['--config', 'shoal.timeout=2', '--config', 'shoal.retries=0'];
    const { status, stderr } = box.tryShoal(newClone('-U'), 'cat', '-r', '0', 'd0/f0', ...fault.args, ...settings);
    expect([status, stderr]).toEqual([255, expect.stringContaining('abort: cannot fetch 1 file from')]);
  });
});

test('content that fails its hash is neither cached nor written', () => {
  const name = newClone('-U');
  const { status, stderr } = box.tryShoal(
    name,
    'update',
    ...injectNetworkFault(box, { action: 'forge', path: 'd7/f7' }).args,
  );
  expect([status, stderr]).toEqual([255, expect.stringMatching(/^abort: integrity check failed on d7\/f7@/)]);
  expect(fs.existsSync(box.path(name, 'd7/f7'))).toBe(false);
  expect(fetchedBy(name, 'update')).toBe(1);
  expect(readTree(box.path(name))).toEqual(trees[1]);
});

test.each([
  ['rots', (file) => fs.writeFileSync(file, fs.readFileSync(file).fill(7, 5000, 9000))],
  ['is cut short', (file) => fs.truncateSync(file, 1100)],
  ['vanishes', (file) => fs.rmSync(file)],
])('a cache file that %s costs a fetch and no wrong byte', (_name, damage) => {
  const name = newClone();
  for (const suffix of ['.datapack', '.dataidx', '.histpack', '.histidx']) {
    box.shoal(name, 'update', 'null');
    for (const file of cacheFiles(box.path(`${name}-cache`)).filter((f) => f.endsWith(suffix))) {
      fs.chmodSync(box.path(`${name}-cache`, file), 0o644);
      if (fs.statSync(box.path(`${name}-cache`, file)).size > 9000) damage(box.path(`${name}-cache`, file));
    }
    box.shoal(name, 'update');
    expect(readTree(box.path(name))).toEqual(trees[1]);
  }
});

test('Ctrl-C during a fetch keeps the files and what was fetched', async () => {
  const name = newClone('-u', '0');
  const fault = injectNetworkFault(box, { action: 'stall', after: 100 });
  const { child, ended } = box.startShoal(name, 'update', ...fault.args);
  await fault.stalled();
  await expect.poll(() => cacheFiles(box.path(`${name}-cache`)).length, { timeout: 30_000 }).toBeGreaterThan(0);
  child.kill('SIGINT');
  expect(await ended).toMatchObject({ status: 255, stderr: 'interrupted!\n' });
  expect(readTree(box.path(name))).toEqual(trees[0]);
  expect(cacheFiles(box.path(`${name}-cache`)).filter((file) => file.endsWith('-tmp'))).toEqual([]);
  expect(fetchedBy(name, 'update', '--config', 'ui.timeout=0')).toBeLessThan(FILES);
});

test('a file that is edited while its update waits for the server is not overwritten', async () => {
  const name = newClone('-u', '0');
  const fault = injectNetworkFault(box, { action: 'stall', after: 100 });
  box.hg(name, 'debugrebuilddirstate');
  box.hg(name, 'status');
  const { ended } = box.startShoal(name, 'update', ...fault.args);
  await fault.stalled();
  box.write(`${name}/d7/f7`, 'typed in the meantime');
  fault.lift();
  expect(await ended).toMatchObject({ status: 255, stderr: expect.stringMatching(/d7\/f7.*changed/) });
  expect(box.read(`${name}/d7/f7`)).toBe('typed in the meantime');
});

describe('a disk that takes no more', () => {
  const FULL = { before: 'ulimit -f 100' };
  let roomy;
  beforeAll(() => {
    roomy = box.initServer('roomy');
    box.commit('roomy', 'small', { a: 'old', big: 'old', z: 'old' });
    box.shoal('.', 'clone', roomy, 'cramped');
    box.commit('roomy', 'big', { a: 'new', big: Buffer.alloc(300_000, 'x'), z: 'new' });
    box.commit('roomy', 'noisy', { noise: noise(300_000) });
    box.shoal('cramped', 'pull', '-r', '2');
  });

  test('in the working copy leaves an update that the next one finishes', () => {
    const { status, stderr } = box.runShoal('cramped', ['update', '1'], FULL);
    expect([status, stderr.split('\n')[0]]).toEqual([255, `abort: File too large: '${box.path('cramped/big')}'`]);
    box.shoal('cramped', 'update', '1');
    expect([box.hg('cramped', 'status'), box.read('cramped/z')]).toEqual(['', 'new']);
  });

  test('in the cache leaves no part of a pack', () => {
    const before = cacheFiles(box.cache);
    const { status, stderr } = box.runShoal('cramped', ['update', '2'], FULL);
    // The clone's own packs, which stand in for a cache that cannot be written, have no room either.
    expect(status).toBe(255);
    expect(stderr).toMatch(/^warning: cannot write to the cache .*\nabort: File too large: '.*datapack-tmp'\n$/);
    expect(fs.readdirSync(box.path('cramped/.hg/shoal/packs-1')).join()).not.toContain('-tmp');
    expect(cacheFiles(box.cache)).toEqual(before);
  });

  test('in the store rolls the pull back', () => {
    box.commit('roomy', 'wordy', { a: 'newer' }, '--message', noise(90_000).toString('base64'));
    const store = () => readTree(box.path('cramped/.hg/store'));
    const before = store();
    expect(box.runShoal('cramped', ['pull'], FULL).stderr).toMatch(/^abort: File too large/);
    expect(store()).toEqual(before);
  });
});

test("a lock that another holds is waited for, and a dead process's journal is recovered", () => {
  const name = newClone('-U', '-r', '0');
  fs.symlinkSync('elsewhere:1', box.path(name, '.hg/wlock'));
  expect(box.tryShoal(name, 'update', '--config', 'ui.timeout=0').stderr).toContain(
    "timed out waiting for lock held by 'elsewhere:1'",
  );
  fs.unlinkSync(box.path(name, '.hg/wlock'));
  box.killHg(name, 'pretxnchangegroup', 'pull');
  expect(box.tryShoal(name, 'pull').stderr).toBe(
    "abort: abandoned transaction found\n(run 'shoal recover' to clean up transaction)\n",
  );
  expect(box.shoal(name, 'recover')).toBe('rolling back interrupted transaction\n');
  box.shoal(name, 'pull', '-u');
  expect(readTree(box.path(name))).toEqual(trees[1]);
});

test('a closed pipe ends a command quietly', () => {
  const { stdout, stderr } = box.run('sh', ['-c', '"$0" "$1" cat glob:** | head -c 3', process.execPath, SHOAL], {
    cwd: newClone(),
  });
  expect([stdout, stderr]).toEqual(['new', '']);
});
