import fs from 'node:fs';
import { groupId, groupName, userHome, userName } from '@shoal/core';
import { Sandbox } from '@shoal/test';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { loadConfig, SETTINGS } from './index.ts';

let box: Sandbox;
let warnings: string[];

beforeEach(() => {
  box = new Sandbox();
  warnings = [];
});

afterEach(() => {
  vi.restoreAllMocks();
  box[Symbol.dispose]();
});

function load(env = {}, overrides: string[] = []) {
  return loadConfig({ env: { ...box.env, ...env }, cwd: box.dir, overrides }, (event) => {
    if (event.kind === 'warning') warnings.push(event.text);
  });
}

function loadText(hgrc: string | Buffer, env = {}) {
  box.write('home/.hgrc', hgrc);
  return load(env);
}

/** Compares with `hg config --source` in the repository `repo`. */
function expectSameAsHg(env = {}, overrides: string[] = []) {
  const args = ['-R', 'repo', 'config', '--source', ...overrides.flatMap((override) => ['--config', override])];
  const theirs = box.run('hg', args, { env }).stdout.split('\n');
  const ours = load(env, overrides)
    .withRepository(box.path('repo'))
    .items()
    .map(({ source, section, name, value }) => `${source}: ${section}.${name}=${value.replaceAll('\n', '\\n')}`);
  expect(ours).toEqual(theirs.filter((line) => line !== '' && !/^(resource:|repo: bundle\.)/.test(line)));
  expect(ours).not.toEqual([]);
}

describe('lists what hg lists', () => {
  beforeEach(() => box.write('repo/.hg/requires', 'revlogv1\n'));

  test('for every kind of line', () => {
    const lines = [
      'early = before any section',
      '[zeta] trailing words',
      'a=1',
      'spaced name \t=  spaced = value # not a comment  ',
      'empty =',
      'long = one',
      '# a comment does not end a value',
      '\ttwo  ',
      '  ; three',
      '  %include nothing',
      '   ',
      'nbsp = é\u00a0',
      '%include ~/conf/$PART.rc',
      'after = still in zeta',
      '%include missing.rc',
      'a = moved to the end',
      '[alpha]',
      '%unset gone',
      '%unset never-set',
    ];
    box.write('home/.hgrc', lines.join('\r\n'));
    box.write('home/conf/part.rc', '\ufeff[alpha]\ngone = 1\nkept = 2\rmac = 3\n%include ../sibling.rc\n');
    box.write('home/sibling.rc', '[alpha]\nsibling = 4\n');
    box.write('repo/.hg/hgrc', '[alpha]\nkept = repo\nflag = repo\n%unset mac\n');
    box.write('repo/.hg/hgrc-not-shared', '[alpha]\nprivate = 5\n');
    expectSameAsHg({ PART: 'part' }, [' alpha.flag = a=b ', 'new.dotted.name=']);
  });

  test('for HGRCPATH with files and folders, and HGRCSKIPREPO', () => {
    box.write('home/.hgrc', '[s]\ny = home\n');
    box.write('rc.d/b.rc', '[s]\nx = b\n');
    box.write('rc.d/a.rc', '[s]\nx = a\ny = a\n[pager]\npager = more\n');
    box.write('rc.d/c.txt', '[s]\nx = c\n');
    box.write('repo/.hg/hgrc', '[s]\nx = repo\n');
    const HGRCPATH = `${box.path('rc.d')}::~/.hgrc:${box.path('missing')}`;
    expectSameAsHg({ HGRCPATH, HGRCSKIPREPO: '', EDITOR: 'ed', VISUAL: 'vi', PAGER: 'less' });
  });

  test('for the default search path', () => {
    box.write('home/.hgrc', '[s]\nx = home\ny = home\n');
    box.write('home/.config/hg/hgrc', '[s]\nx = xdg\n');
    box.write('other/hg/hgrc', '[s]\nx = other\n');
    expectSameAsHg({ HGRCPATH: undefined, EDITOR: 'ed' });
    expectSameAsHg({ HGRCPATH: undefined, XDG_CONFIG_HOME: box.path('other') });
  });

  test('under HGPLAIN', () => {
    const hidden = '[commands]\nupdate.check = abort\n[alias]\nl = log\n[revsetalias]\nr = .\n[defaults]\nlog = -v\n';
    box.write('home/.hgrc', `[ui]\nslash = 1\nssh = x\n${hidden}`);
    expectSameAsHg({ HGPLAIN: '' }, ['commands.update.requiredest=1']);
    expectSameAsHg({ HGPLAINEXCEPT: 'alias,progress' });
    expect(load({ HGPLAINEXCEPT: 'progress' }).isPlain('progress')).toBe(false);
    expect(load({ HGPLAIN: '1' }).isPlain('progress')).toBe(true);
  });

  test('for [paths]', () => {
    box.write('home/.hgrc', '[paths]\nglobal = near/home\n*:pushrev = .\n');
    const paths = [
      'default = ssh://host/a%20b#stable',
      'default:pushurl = ssh://push/a',
      'sibling = ../other/',
      'expanded = ~/$PART',
      'many = one, "t w o"',
      'many:multi-urls = yes',
      'linked = path://default#next',
      'linked:pushrev = tip',
      'blank =',
      'sibling:pushurl = ../no/url',
      'expanded:pushurl = ssh://push/b#dropped',
    ];
    box.write('repo/.hg/hgrc', `[paths]\n${paths.join('\n')}\n`);
    const config = load({ PART: 'p' }, ['paths.given=here']).withRepository(box.path('repo'));
    const args = ['-R', 'repo', '--config', 'paths.given=here', 'paths', '-Tjson'];
    const theirs = JSON.parse(box.run('hg', args, { env: { PART: 'p' } }).stdout);
    const ours = config
      .section('paths')
      .map(({ name }) => name)
      .sort()
      .flatMap((name) => config.paths(name))
      .map(({ name, location, options }) => [name, location, options.get('pushurl'), options.get('pushrev')]);
    expect(ours).toEqual(theirs.map(({ name, url, pushurl, pushrev }) => [name, url, pushurl, pushrev]));
  });
});

describe('refuses', () => {
  test.each(['[ui]\n\nno equals sign  ', '[ui]\na = 1\n\n  b = 2', '= 1', '[]', '%include .hgrc/x', '%include'])(
    '%j as hg does',
    (hgrc) => {
      box.write('home/.hgrc', hgrc);
      expect(() => load()).toThrow(
        expect.objectContaining({ code: 'config', message: box.tryHg('.', 'root').stderr.trimEnd() }),
      );
    },
  );

  test('includes that loop or nest without end', () => {
    box.write('home/loop.rc', '%include .hgrc');
    expect(() => loadText('%include loop.rc')).toThrow('loop.rc:1: cannot include .hgrc (it includes itself)');
    fs.symlinkSync('.', box.path('home/again'));
    expect(() => loadText('%include again/.hgrc')).toThrow('includes nest more than 16 deep');
  });

  test('UTF-16 with no byte-order mark', () => {
    expect(() => loadText(Buffer.from('[ui]\n', 'utf16le'))).toThrow('.hgrc:1: unexpected NUL byte');
  });

  test.each(['ui', 'ui=1', '.a=1', 'ui.=1', 'ui.quiet'])('--config %s', (override) => {
    expect(() => load({}, [override])).toThrow(`malformed --config option: '${override}'`);
  });

  test('a bad value when it is read, by name and place', () => {
    const config = loadText('[ui]\nquiet = maybe\n[remotefilelog]\ngetfilesstep = 0\ngetfilestype = fast\n');
    const at = `config error at ${box.path('home/.hgrc')}`;
    expect(() => config.get('ui.quiet')).toThrow(`${at}:2: ui.quiet is not a boolean ('maybe')`);
    expect(() => config.get('remotefilelog.getfilesstep')).toThrow("is not an integer of at least 1 ('0')");
    expect(() => config.get('remotefilelog.getfilestype')).toThrow("is not one of optimistic, threaded ('fast')");
    expect(() => load({}, ['ui.timeout=1.5']).get('ui.timeout')).toThrow(
      "config error: ui.timeout is not a valid integer ('1.5')",
    );
  });

  test('a path:// that names no usable path', () => {
    const config = loadText('[paths]\na = path://nowhere\nb = path://b\n');
    expect(() => config.paths('a')).toThrow('"nowhere" is not a known path');
    expect(() => config.paths('b')).toThrow('"b" is also defined as a `path://`');
  });
});

describe('values', () => {
  test('are typed', () => {
    const config = loadText('[ui]\nquiet = ON\ntimeout = -1\nssh =\nrelative-paths = no\n[progress]\ndelay = .5\n');
    const names = ['ui.quiet', 'ui.timeout', 'ui.ssh', 'ui.relative-paths', 'progress.delay'] as const;
    expect(names.map((name) => config.get(name))).toEqual([true, -1, 'ssh', false, 0.5]);
    expect(config.raw('ui', 'quiet')).toBe('ON');
  });

  test('have defaults', () => {
    const config = loadText('');
    for (const name of Object.keys(SETTINGS)) expect(config.get(name)).toEqual(SETTINGS[name].fallback(box.env));
    expect(config.get('remotefilelog.getfilesstep')).toBe(10000);
    expect(config.get('remotefilelog.cachepath')).toMatch(/\/home\/(\.cache|Library\/Caches)\/shoal$/);
    expect(load({ XDG_CACHE_HOME: '/var/c' }).get('remotefilelog.cachepath')).toBe('/var/c/shoal');
  });

  test('that are paths are expanded and made absolute', () => {
    const cachepath = (text: string) =>
      load({ A: 'a' }, [`remotefilelog.cachepath=${text}`]).get('remotefilelog.cachepath');
    expect(cachepath('~/$A/$UNSET/$constructor')).toBe(box.path('home/a/$UNSET/$constructor'));
    expect(cachepath(`$\{A}b`)).toBe(box.path('ab'));
    expect(cachepath('~')).toBe(box.path('home'));
    expect(cachepath('~root/x')).toBe(`${userHome('root')}/x`);
    expect(cachepath('~no-such-user')).toBe(box.path('~no-such-user'));
  });

  test('come from UTF-16 files', () => {
    expect(loadText(Buffer.from('\ufeff[ui]\r\nssh = é\r\n', 'utf16le')).get('ui.ssh')).toBe('é');
  });

  test("of one repository do not leak into another's", () => {
    box.write('one/.hg/hgrc', '[s]\nx = one\n');
    const config = load();
    expect(config.withRepository(box.path('one')).raw('s', 'x')).toBe('one');
    expect(config.withRepository(box.path('one')).withRepository(box.path('two')).raw('s', 'x')).toBeUndefined();
    expect(config.raw('s', 'x')).toBeUndefined();
  });
});

describe("a repository's hgrc that another user owns", () => {
  let user: string;
  let group: string;

  beforeEach(() => {
    box.write('repo/.hg/hgrc', '[ui]\nssh = theirs\n[trusted]\nusers = *\n');
    box.write('home/.hgrc', '');
    const { uid, gid } = fs.statSync(box.path('repo/.hg/hgrc'));
    user = userName(uid) ?? String(uid);
    group = groupName(gid) ?? String(gid);
    // Only root can change a file's owner, so the test changes the reader's uid instead.
    vi.spyOn(process, 'getuid').mockReturnValue(uid + 1);
  });

  const ssh = (env = {}, ...overrides: string[]) => load(env, overrides).withRepository(box.path('repo')).get('ui.ssh');

  test('is ignored with a warning', () => {
    expect(ssh()).toBe('ssh');
    expect(warnings).toEqual([
      `not trusting file ${box.path('repo/.hg/hgrc')} from untrusted user ${user}, group ${group}`,
    ]);
  });

  test('is ignored silently on request, even if it is broken or a pipe', () => {
    box.write('repo/.hg/hgrc', 'broken');
    box.run('mkfifo', ['repo/.hg/hgrc-not-shared']);
    expect(ssh({}, 'ui.report_untrusted=no')).toBe('ssh');
    expect(warnings).toEqual([]);
  });

  test('is read when its user, its group or everyone is trusted', () => {
    for (const trust of [`users=other,${user}`, `groups=${group}`, 'users=*', 'groups=*']) {
      expect(ssh({}, `trusted.${trust}`)).toBe('theirs');
    }
  });

  test('stays trusted when a later file lists other users', () => {
    box.write('home/.hgrc', `[trusted]\nusers = ${user}\n`);
    expect(ssh({}, 'trusted.users=other')).toBe('theirs');
  });
});

test('accounts are the ones that `id` knows', () => {
  const [uid, gid, user, group] = ['-u', '-g', '-un', '-gn'].map((flag) => box.run('id', [flag]).stdout.trim());
  expect(userName(Number(uid)) ?? uid).toBe(user);
  expect(groupName(Number(gid)) ?? gid).toBe(group);
  expect(groupId(groupName(0))).toBe(0);
  for (const name of ['no-such-group', '--help', '0', '', 'a\0']) expect(groupId(name)).toBeUndefined();
});
