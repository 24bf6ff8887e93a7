import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { configure, daemonStatus, datapacks, isolatedClone } from './support/daemon.ts';
import { Sandbox } from './support/index.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());
let serial = 0;
const newClone = (...settings) =>
  isolatedClone(box, 'template', `clone${++serial}`, 'remotefilelog.debug=false', 'ui.editor=true', ...settings);

beforeAll(() => {
  const url = box.initServer('mono');
  box.commit('mono', 'one', { a: 'a\n' });
  box.commit('mono', 'two', { a: 'b\n' });
  box.shoal('.', 'clone', url, 'template');
});

describe('doctor', () => {
  const problemsOf = (clone, flags = [], env = {}) => {
    const { status, stdout } = box.runShoal(clone, ['doctor', '-Tjson', ...flags], { env });
    const rows = JSON.parse(stdout).filter((row) => row.status !== 'ok');
    expect(status).toBe(rows.some((row) => row.status === 'problem') ? 1 : 0);
    return rows.map(({ status, check, detail, remedy }) => `${status} ${check}: ${detail} (${remedy})`);
  };

  test('finds nothing wrong with a sound clone, or outside one', () => {
    const lines = box.shoal(newClone(), 'debuginstall').trimEnd().split('\n');
    expect(lines.map((line) => line.slice(0, 20).trim().replace(/^ok +/, '')).join()).toBe(
      'node,start-up,encoding,compression,sqlite,watcher,file system,user,editor,ssh,settings,server,daemon,cache,clone,no problems detected',
    );
    expect(problemsOf('.', ['--config', 'ui.editor=true'])).toEqual([]);
  });

  test.each([
    [
      'remotefilelog.cachlimit=1GB',
      /^problem settings: .*hgrc:\d+: there is no setting remotefilelog.cachlimit \(did you mean remotefilelog.cachelimit\?\)$/,
    ],
    ['ui.usernmae=me', /did you mean ui.username\?/],
    ['shoal.workers=many', /^problem settings: .*shoal.workers is not .*\(make it/],
    ['ui.editor=no-such-editor -w', /^problem editor: cannot find 'no-such-editor -w' \(install it/],
    ['paths.default=ssh://server/gone', /^problem server: ssh:..server.gone: no suitable response.*not found/],
  ])('names the problem with %s, and its remedy', (setting, problem) => {
    expect(problemsOf(newClone(setting))).toEqual([expect.stringMatching(problem)]);
  });

  test('looks at the environment, the server’s capabilities and the clone’s format', () => {
    box.hg('.', 'clone', 'mono', 'plain');
    const clone = newClone('paths.default=ssh://server/plain');
    expect(
      problemsOf(clone, [], { HGENCODING: 'latin-1', HGUSER: undefined, USER: 'me' }).map((row) => row.split(':')[0]),
    ).toEqual(['encoding', 'user', 'server'].map((check) => `problem ${check}`));
    fs.appendFileSync(box.path(clone, '.hg/requires'), 'dirstate-v2\n');
    expect(problemsOf(clone)).toEqual([
      'problem clone: repository requires features unknown to shoal: dirstate-v2 (use hg in this clone)',
    ]);
  });

  test('--fix recovers a transaction, sets a damaged pack aside and replaces a frozen daemon', () => {
    const clone = newClone('shoal.daemon=true');
    box.shoal(clone, 'cat', '-r0', 'a');
    box.write(`${clone}/a`, 'my edit\n');
    box.killHg(clone, 'pretxncommit', 'commit', '-m', 'killed');
    const index = box.path(`${clone}-cache`, datapacks(box.path(`${clone}-cache`))[0].replace('datapack', 'dataidx'));
    box.shoal(clone, 'daemon', 'start');
    process.kill(daemonStatus(box, clone).pid, 'SIGSTOP');
    fs.chmodSync(index, 0o644);
    fs.truncateSync(index, 10);
    const kinds = (flags) => problemsOf(clone, flags).map((row) => row.split(':')[0]);
    expect([kinds([]), kinds(['--fix']), kinds([])]).toEqual([
      ['problem daemon', 'problem cache', 'problem clone'],
      ['fixed daemon', 'fixed cache', 'fixed clone'],
      [],
    ]);
    expect(box.read(`${clone}/a`)).toBe('my edit\n');
  });
});

describe('logtoprocess', () => {
  const record = (clone, event, ...names) =>
    configure(
      box,
      clone,
      `logtoprocess.${event}=printf '%s|' ${['EVENT', 'MSG1', ...names].map((name) => `"$${name}"`).join(' ')} > ${box.path(`${clone}-${event}`)}`,
    );
  const heard = (clone, event) =>
    vi.waitUntil(() => fs.existsSync(box.path(`${clone}-${event}`)) && box.read(`${clone}-${event}`), {
      timeout: 30_000,
    });

  test('a command’s events have hg’s variables, and its text stays text', async () => {
    const [ours, theirs] = [box.path('home/bin/shoal'), 'hg'].map((program) => {
      const clone = newClone('extensions.logtoprocess=');
      record(clone, 'command');
      record(clone, 'commandfinish', 'OPT_RETURN_CODE', 'OPT_CANONICAL_COMMAND');
      box.run(program, ['fil', '$(touch pwned)'], { cwd: clone });
      return clone;
    });
    expect(await heard(ours, 'command')).toBe(await heard(theirs, 'command'));
    // hg 6.3 fails to start this one.
    expect(await heard(ours, 'commandfinish')).toMatch(
      /^commandfinish\|fil '\$\(touch pwned\)' exited 1 after \d+\.\d\d seconds\n\|1\|files\|$/,
    );
    expect(fs.existsSync(box.path(ours, 'pwned'))).toBe(false);
  });

  test('fetches, repacks and crashes are events too', async () => {
    const clone = newClone();
    record(clone, 'remotefilefetchlog', 'OPT_FETCHED_FILES', 'OPT_TOTAL_TO_FETCH');
    for (const event of ['repack', 'commandexception']) record(clone, event);
    box.shoal(clone, 'cat', '-r0', 'a');
    expect(await heard(clone, 'remotefilefetchlog')).toBe('remotefilefetchlog|Success\n|1|1|');
    box.shoal(clone, 'repack');
    expect(await heard(clone, 'repack')).toMatch(/^repack\|repacked: 2 packs/);
    box.write('crash.cjs', "require('node:fs').renameSync = () => { throw new TypeError('on purpose'); };");
    box.runShoal(clone, ['update', '0'], { env: { NODE_OPTIONS: `--require ${box.path('crash.cjs')}` } });
    expect(await heard(clone, 'commandexception')).toMatch(/^commandexception\|on purpose\nTypeError/);
  });

  test('neither the command nor its output waits for the process', async () => {
    const [go, done] = ['go', 'done'].map((name) => box.path(name));
    const clone = newClone(
      `logtoprocess.command=while [ -d ${box.dir} ] && [ ! -e ${go} ]; do sleep 0.05; done; touch ${done}`,
    );
    expect(box.shoal(clone, 'log', '-T{rev}', '--pager=always', '--config=pager.pager=cat')).toBe('10');
    fs.writeFileSync(go, '');
    await vi.waitUntil(() => fs.existsSync(done), { timeout: 30_000 });
  });
});
