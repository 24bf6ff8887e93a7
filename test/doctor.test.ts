import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { daemonStatus } from './support/daemon-status.ts';
import { Sandbox } from './support/index.ts';
import { datapacks } from './support/read-files.ts';
import { copyWithOwnCache } from './support/settings.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());
let serial = 0;
const newClone = (...settings) =>
  copyWithOwnCache(box, 'template', `clone${++serial}`, 'remotefilelog.debug=false', 'ui.editor=true', ...settings);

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
      'node,start-up,encoding,compression,sqlite,watcher,file system,user,editor,ssh,hg,settings,server,daemon,cache,clone,no problems detected',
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
      problemsOf(clone, [], { LC_ALL: 'de_DE.ISO-8859-1', HGENCODING: undefined, HGUSER: undefined, USER: 'me' }).map(
        (row) => row.split(':')[0],
      ),
    ).toEqual(['encoding', 'user', 'server'].map((check) => `problem ${check}`));
    fs.appendFileSync(box.path(clone, '.hg/requires'), 'exp-changelog-v2\n');
    expect(problemsOf(clone)).toEqual([
      'problem clone: repository requires features unknown to shoal: exp-changelog-v2 (use hg in this clone)',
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
