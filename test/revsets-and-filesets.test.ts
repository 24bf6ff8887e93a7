import { loadConfig } from '@shoal/config';
import { isShoalError, pathToText, silentContext } from '@shoal/core';
import { Repo, Resources } from '@shoal/repo';
import { listRevision, workingStatus } from '@shoal/status';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { selectMatcher } from '../packages/4-repository/select/src/matcher.ts';
import { selectRevision, selectRevSet } from '../packages/4-repository/select/src/revsets/select.ts';
import { hgBatch, Sandbox, seeded } from './support/index.ts';

let box: Sandbox;
let serial = 0;
const resources = new Resources();

const shell = (text: string) => ['--config', `alias.sh=!${text}`, 'sh'];

function run(folder: string, steps: string[][]) {
  const commands = steps.map((step) => ['--cwd', folder, ...step]);
  for (const [i, { status, stdout, stderr }] of hgBatch(box, commands).entries()) {
    expect(status, `${steps[i]}\n${stdout}${stderr}`).toBe(0);
  }
}

/**
 *                                         11 - 12 (graft of 9)
 *                                        /
 *     default   0 - 1 - 2 (renames a) - 5 - 6 - 9 (graft of 7) - 10 - 13 (tags 4)
 *                    \                 /
 *     stable          3 ------------- 4 - 7 - 8 (closed)
 */
function buildServer() {
  let day = 0;
  const commit = (user: string, message: string, edits: string, ...flags: string[]) => [
    shell(edits),
    ['commit', '-A', '-u', user, '-m', message, '-d', `2020-01-${(++day * 7) % 29} 10:00 +0100`, ...flags],
  ];
  run('mono', [
    ...commit('Ann <ann@example.org>', 'Start', 'mkdir src doc; seq 12 >src/a; echo one >doc/é.txt; echo x >gone'),
    ...commit('Bob', 'Fix Bug 12\n\nSee issue7.', "sed -i 's/^3$/three/' src/a; printf 'a\\0b' >bin; seq 600 >big"),
    ['move', 'src/a', 'src/b'],
    ...commit('Émile', 'Rename a', "sed -i 's/^10$/ten/' src/b; rm gone; ln -s big link; printf 'x\\r\\n' >dos"),
    ['update', '1'],
    ['branch', 'stable'],
    ...commit('ann', 'ÉTÉ release', "sed -i 's/^6$/six/' src/a; printf '\\351\\n' >aux.c"),
    ...commit('Bob', 'Make it run', 'echo needle >>doc/é.txt; chmod +x big'),
    ['update', '2'],
    ['merge', '4'],
    ...commit('Bob', 'Merge', 'true'),
    ...commit('Ann <ann@example.org>', 'Start', "sed -i '1i zero' src/b; echo again >gone"),
    ['update', '4'],
    ...commit('ann', 'Twin', 'echo twin >>doc/é.txt; echo new >src/c'),
    ...commit('ann', 'Close', 'rm src/c', '--close-branch'),
    ['update', '6'],
    ['graft', '7'],
    ['copy', 'src/b', 'src/d'],
    ...commit('Bob', 'Copy b', "sed -i '/needle/d' doc/é.txt; sed -i '/^three$/d' src/b"),
    ['update', '5'],
    ...commit('Zoe', 'Side', 'echo side >side'),
    ['graft', '9'],
    ['update', '10'],
    ['tag', '-r', '4', '-d', '0 0', 'v1'],
    ['bookmark', '-r', '6', 'work'],
    ['phase', '--public', 'all()'],
  ]);
}

const EDITS = 'echo more >>src/b; echo needle >fresh; echo u >unknown; echo o >x.o; echo "o$" >.hgignore; rm dos';

beforeAll(() => {
  box = new Sandbox();
  const url = box.initServer('mono');
  buildServer();
  box.shoal('.', 'clone', '--no-daemon', '-q', url, 'clone');
  box.copy('mono', 'full');
  box.write('full/.hg/hgrc', `[paths]\ndefault = ${url}\n`);
  for (const folder of ['full', 'clone']) {
    run(folder, [
      shell('echo draft >draft'),
      ['commit', '-Am', 'Draft', '-d', '0 0'],
      shell('echo secret >draft'),
      ['commit', '-m', 'Secret', '-d', '0 0', '--secret'],
      shell(EDITS),
      ['add', 'fresh'],
      ['copy', 'big', 'huge'],
      ['remove', 'gone'],
      ['bisect', '-U', '--good', '1'],
      ['bisect', '-U', '--bad', '10'],
      ['bisect', '-U', '--skip', '4'],
    ]);
  }
  box.write('nodes', `${box.hg('full', 'log', '-r', '3+7', '-T', '{node|short}\n')}nonsense\n`);
});

afterAll(async () => {
  await resources[Symbol.asyncDispose]();
  box[Symbol.dispose]();
});

function open(cwd: string, overrides: string[] = [], clone = 'clone') {
  const config = loadConfig({ env: box.env, cwd: box.path(clone, cwd), overrides }, () => {});
  return new Repo(box.path(clone), config.withRepository(box.path(clone)), resources);
}

async function orFailure(answer: () => Promise<string>) {
  try {
    return await answer();
  } catch (error) {
    if (!isShoalError(error)) throw error;
    const hint = /^did you mean|\^ here$/.test(error.hint ?? '') ? `(${error.hint})\n` : '';
    return `${error.code === 'parse' ? 'hg' : 'abort'}: ${error.message}\n${hint}`;
  }
}

const table = (text: string) => text.trim().split(/\s*(?:;|\n)\s*/);

async function expectRevsets(queries: string[], { cwd = '.', settings = [] } = {}) {
  using repo = open(cwd, settings);
  const flags = ['--cwd', `full/${cwd}`, ...settings.map((setting) => `--config=${setting}`)];
  const commands = queries.map((query) => [...flags, 'log', '-T', '{rev} ', `--rev=${query}`]);
  for (const [i, { status, stdout, stderr }] of hgBatch(box, commands).entries()) {
    const ours = await orFailure(async () => {
      const set = await selectRevSet(repo, [queries[i]], silentContext(), { allowWorking: true });
      const revs = [...set];
      expect([...set.reversed()]).toEqual(revs.toReversed());
      for (let rev = 0; rev < 20; rev++) expect(set.has(rev), queries[i]).toBe(revs.includes(rev));
      return revs.map((rev) => `${rev} `).join('');
    });
    expect.soft(ours, queries[i]).toBe(status === 0 ? stdout : stderr.replace(/^(warning: |\(see ).*\n/gm, ''));
  }
}

describe('revsets', () => {
  test('the shape of the history', () =>
    expectRevsets(
      table(`
      ancestor(); ancestor(6); ancestor(6, 8); ancestor(10+12, 7); ancestor(none(), 3); ancestor(null, 3); branchpoint()
      ancestors(9, 3); ancestors(9, depth=0); ancestors(10, startdepth=3); ancestors(5+8, 2, 1); ancestors(9, -1)
      descendants(1, 2); descendants(3, startdepth=2); descendants(null, 1); children(1+4); children(null); children(tip)
      commonancestors(8+12); commonancestors(none()); commonancestors(5:9); merge(); roots(9:2); roots(all()); stack()
      5#g; 5#generations[-1]; 5#g[0]; 5#g[2]; 5#g[-2:1]; 5#g[:-2]; 5#g[1:]; 5#g[:]; 5#g[2:1]; (2+3)#g[1]^; 5#gen; 5#g[x]
      5#g[1:x]; 5[1]; 5#g[; 5#"g"; 6~-1; 6~-2; 1~-1; tip~-1; (3+7)~-1; 1 ## 0; "1" ## 0~1; v ## 1 ## ""; all() ## 1
      rev(3); rev(99); rev(-1); rev(-2); rev(x); id(zz); id(""); revset(3:1); named(bookmarks); named('re:^[bt][oa]'); named(no)
      expectsize(1:3, 3); expectsize(1:3, 2); expectsize(3:1, 1:); expectsize(1:3, 4:5); present(expectsize(1, :0))
      wdir(); wdir()^; wdir()~2; parents(wdir()); 13:wdir(); wdir():14; . + wdir(); heads(. + wdir())
      branch(wdir()); ffffff; 2147483647; ancestor(wdir(), 8); ancestors(wdir(), 1)
      ancestrs(1); desc2(1); bisect(good); bisect(bad); bisect(skip); bisect(current); bisect(goods); bisect(bads)
      bisect(range); bisect(pruned); bisect(untested); bisect(ignored); bisect(x); conflictlocal(); conflictother()
      obsolete() + hidden() + orphan() + unstable() + extinct() + phasedivergent() + contentdivergent(); successors(3+1)
      bundle(); nodefromfile("${box.path('nodes')}"); nodefromfile(nosuch)`),
    ));

  test('what changesets record', () =>
    expectRevsets(
      table(String.raw`
      user(ANN); author(émile); user('re:^a'); user('re:(?s)B.b'); user('literal:re:'); desc(été); desc('re:bug \d+')
      keyword(É.TXT); keyword(bob); keyword(ISSUE); grep(Bug); grep(bug); grep(r'^src/[cd]'); grep('é'); closed()
      extra(branch, stable); extra(branch, default); extra(source); extra(close, 're:1'); extra(value=1, label=close)
      converted(); origin(); origin(9); destination(); destination(9); destination(7); destination(1)
      matching(0); matching(0, summary); matching(1, author); matching(3+2, parents); matching(7, diff); matching(7, files)
      matching(14, phase); matching(8, 'branch user'); matching(7, 'date description'); matching(1, no); matching(1, substate)
      sort(9:3); sort(3:9, -rev); sort(all(), user); sort(all(), '-user date'); sort(all(), -date); sort(all(), desc)
      sort(all(), '-branch -rev'); sort(all(), node); sort(5:1, ''); sort(all(), no); sort(1, 'topo rev'); sort(all(), topo)
      sort(all(), -topo); sort(all(), topo, topo.firstbranch=8); sort(all() - 4 - 5, topo, topo.firstbranch=12)
      sort(1, rev, topo.firstbranch=1); sort(sort(all(), random, random.seed=1)); 1:5 and sort(all(), -rev)`),
    ));

  test('files', async () => {
    await expectRevsets(
      table(`
      file(src); file('src/*'); file('path:src'); file('re:.*é'); file(gone); adds(gone); adds('src/*'); adds('**')
      removes('**'); removes('src/a'); modifies(big); modifies('**.txt'); contains(gone); contains(src)
      contains('glob:src/[ac]'); file('set:binary()'); adds('set:symlink() or size(">1k")'); contains('set:exec()')
      filelog(gone); filelog('src/a'); filelog('src/c'); filelog('doc/é.txt'); filelog('glob:src/*'); filelog(big); filelog(no)
      follow(); follow(startrev=8); follow('src/b'); follow('src/d'); follow(src); follow('doc/é.txt'); follow(gone)
      follow('doc/é.txt', 12); follow('doc/é.txt', 8+12); follow('glob:*'); follow(no); follow('.hgtags'); follow(draft)
      diffcontains(needle); diffcontains('re:^t(en|hree)$'); diffcontains(needle) - 4; diffcontains(1.); subrepo()
      last(diffcontains(six)); not diffcontains(e); followlines(src/b, 1:2); followlines(src/d, 4); followlines(src/d, 6:8)
      followlines(src/b, 9:11, startrev=5); followlines('glob:src/a*', 3, startrev=4); followlines(src/b, 1:99)
      followlines(src/a, 5:7, startrev=0, descend=True); followlines(src/b, 1:4, startrev=2, descend=True); followlines(no, 1)
      followlines(src/b, 2:1); followlines(src/b, 0:1); followlines(src/b); followlines('glob:src/*', 1); file('re:(')`),
    );
    await expectRevsets(table(`file(b); contains(b); filelog(a); follow(b); follow('relpath:b'); adds('../gone')`), {
      cwd: 'src',
    });
  });

  test('aliases and external data', () => {
    const aliases = table(String.raw`
      h = heads(all()); rs(s, k) = reverse(sort(s, k)); issue($1) = grep(r'\bissue' ## $1); work = 3; loop = 1 + loop
      twice(x) = x + x^; nested(x) = twice(twice(x)); swap(a, b) = only(b, a); outer(a, b) = swap(b, a); tag() = 1
      broken = 1 +; free($1) = $2; same(a, a) = a; "odd" = 1`);
    return expectRevsets(
      table(`
      h; rs(0:4, user); issue(7); work; "work"; loop; nested(6); outer(8, 6); tag(); twice; twice(1, 2); broken
      free(1); same(1, 2); $1; extdata(some); extdata(failing); extdata(no)`),
      {
        settings: [
          ...aliases.map((alias) => `revsetalias.${alias}`),
          String.raw`extdata.some=shell:printf '3 x\nv1\nnosuch y\n'`,
          'extdata.failing=shell:exit 3',
        ],
      },
    );
  });

  test('servers', () =>
    expectRevsets(table(`outgoing(); outgoing("ssh://server/mono"); remote(); remote(stable); remote(work, default)`)));

  test('random queries', () => {
    const leaf = fc.constantFrom(
      ...table(`2; 5; 8:2; 4:13; merge(); user(bob); file('src/*'); diffcontains(e); follow(src)`),
    );
    const forms =
      table(`sort(X, topo); sort(X, topo, topo.firstbranch=8); sort(X, -user); roots(X); children(X); X#g[-2:-1]
      X#g[1:2]; ancestor(X, 8); not X; reverse(X); first(X, 3); X; X`);
    const wrapped = (inner) =>
      fc.tuple(fc.constantFrom(...forms), inner).map(([form, x]) => form.replace('X', `(${x})`));
    const pair = fc.tuple(wrapped(leaf), fc.constantFrom('&', '-', '%'), wrapped(leaf)).map((parts) => parts.join(' '));
    return expectRevsets(fc.sample(wrapped(pair), seeded(40)));
  });

  test('an ambiguous prefix is named', async () => {
    const digits = [...'abcdef'].flatMap((digit) => [digit, `id(${digit})`]);
    await expectRevsets(digits);
    using repo = open('.');
    const answers = await Promise.all(
      digits.map((digit) => orFailure(async () => `${await selectRevision(repo, digit, silentContext())}`)),
    );
    expect(answers.join('')).toMatch(/ambiguous revision identifier: [a-f]\n/);
  });

  test('a command that needs a changeset refuses the working copy', async () => {
    using repo = open('.');
    await expect(selectRevision(repo, 'wdir()', silentContext())).rejects.toThrow('working directory revision cannot');
  });

  test('aliases that never end are refused', async () => {
    const doubling = Array.from({ length: 40 }, (_, n) => `revsetalias.a${n}=a${n + 1} + a${n + 1}`);
    using repo = open('.', [...doubling, `revsetalias.again=file('set:revs(again, x)')`]);
    await expect(selectRevision(repo, 'a0', silentContext())).rejects.toThrow('uses aliases more than 100000 times');
    await expect(selectRevision(repo, 'again', silentContext())).rejects.toThrow('hold each other more than 16 deep');
  });
});

async function ourFiles(repo: Repo, query: string, rev?: number) {
  const matcher = await selectMatcher(repo, { patterns: [`set:${query}`] }, { rev: rev ?? 'working' }, silentContext());
  if (rev !== undefined) return listRevision(repo, rev, matcher).files.map(({ path }) => path);
  const { bad, ...lists } = await workingStatus(
    repo,
    { matcher, unknown: true, ignored: true, clean: true },
    silentContext(),
  );
  return Object.values(lists).flat();
}

async function expectFilesets(queries: string[], rev?: number) {
  using repo = open('.');
  const list = rev === undefined ? ['status', '-An', '--no-copies'] : ['files', '-r', `${rev}`];
  const results = hgBatch(
    box,
    queries.map((query) => ['--cwd', 'full', ...list, '-T', '{path}\n', `set:${query}`]),
  );
  for (const [i, { status, stdout, stderr }] of results.entries()) {
    const ours = await orFailure(async () => (await ourFiles(repo, queries[i], rev)).map(pathToText).sort().join(' '));
    const theirs = status <= 1 ? stdout.trim().split('\n').sort().join(' ') : stderr.replace(/^\(see .*\n/m, '');
    // hg names the place of a mistake in a fileset, but does not draw it.
    expect.soft(ours.replace(/^\(.*\n *\^ here\)\n/m, ''), queries[i]).toBe(theirs);
  }
}

describe('filesets', () => {
  const predicates = table(String.raw`
    added(); modified(); removed(); missing(); deleted(); unknown(); ignored(); clean(); tracked(); hgignore(); binary()
    exec(); symlink(); copied(); portable(); resolved() or unresolved(); subrepo(); grep(needle); grep(r'\bten\n')
    eol(dos); eol(unix); eol(mac); encoding(ascii); not encoding('UTF-8'); encoding(latin1); size(3); size('>1k'); size(2k)
    size('<= 3'); size('3 - 6'); size('2.2KB'); size('>=.5k'); src/* - src/b; not **.txt and !clean(); path:src + 're:^b'
    revs(2, added()); revs('1+7', added() and not binary()); revs('wdir()', added()); status(0, 6, modified() | removed())
    status(1, 'wdir()', added()); revs(4, grep(needle))`);

  test('in the working copy', () => expectFilesets(predicates));

  test('in a revision', () => expectFilesets(predicates, 10));

  test('errors', () =>
    expectFilesets([
      ...table(
        `a and; (a; a b; a, b; -a; 'open; a $; (); nosuch(); binry(); added(1); size(x); size(1x); encoding(no)`,
      ),
      '',
    ]));

  test('any text gives files or a clear error', async () => {
    using repo = open('.');
    const pieces = [...'a*-+&!:(),"\\ ', 'not ', 'size(', 'grep(', 'revs(', 'added()', 're:', 'set:'];
    const property = fc.asyncProperty(fc.string({ unit: fc.constantFrom(...pieces) }), async (query) => {
      expect(await orFailure(async () => `${await ourFiles(repo, query, 10)}.`)).toMatch(
        /\.$|^hg: parse error|^abort: /,
      );
    });
    await fc.assert(property, seeded(300));
    await expect(ourFiles(repo, '('.repeat(50_000))).rejects.toThrow('fileset nests more than 200 deep');
  });
});

describe('with an empty cache', () => {
  async function cost(use: (repo: Repo) => Promise<unknown>, clone = 'clone') {
    using repo = open('.', [`remotefilelog.cachepath=${box.path(`cache${serial++}`)}`], clone);
    const before = { ...resources.fetched };
    await use(repo);
    return { fetches: resources.fetched.fetches - before.fetches, files: resources.fetched.files - before.files };
  }

  test.each([
    [`file('src/*') + adds('**') + contains(big) + filelog('doc/é.txt') + keyword(a)`, 0, 0],
    ['follow(src)', 1, 3],
    ['followlines(src/d, 1:9)', 2, 7],
    ['diffcontains(needle)', 1, 21],
    ['diffcontains(needle) and user(zoe) and ::11', 1, 1],
    [`file('set:src/* and binary()')`, 1, 9],
  ])('%s makes %i fetches, of %i files', async (query, fetches, files) => {
    const list = async (repo) => [...(await selectRevSet(repo, [query], silentContext()))];
    expect(await cost(list)).toEqual({ fetches, files });
  });

  test('a search through contents stops early, and otherwise fetches in growing batches', async () => {
    const url = box.initServer('wide');
    const addFiles = (name: string) => [
      shell(`for n in $(seq 260); do echo ${name} $$n >${name}$$n; done`),
      ['commit', '-Am', name],
    ];
    run('wide', ['a', 'b', 'c'].flatMap(addFiles));
    box.shoal('.', 'clone', '--no-daemon', '-U', url, 'wide-clone');
    const search = (query: string, expected: number[]) =>
      cost(
        async (repo) => expect([...(await selectRevSet(repo, [query], silentContext()))]).toEqual(expected),
        'wide-clone',
      );
    expect(await search('last(diffcontains(7))', [2])).toEqual({ fetches: 1, files: 260 });
    expect(await search('diffcontains(7)', [0, 1, 2])).toEqual({ fetches: 2, files: 780 });
  });

  test('a fileset fetches, at once, only the files that names and other patterns leave in doubt', async () => {
    expect(await cost((repo) => ourFiles(repo, 'exec() or added()', 10))).toEqual({ fetches: 0, files: 0 });
    expect(await cost((repo) => ourFiles(repo, 'grep(six) and src/*', 10))).toEqual({ fetches: 1, files: 3 });
    const patterns = { patterns: ['set:binary() or size(">1k")'], exclude: ['src', 'doc'] };
    expect(await cost((repo) => selectMatcher(repo, patterns, { rev: 1 }, silentContext()))).toEqual({
      fetches: 1,
      files: 3,
    });
  });
});
