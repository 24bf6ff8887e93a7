import { isShoalError, ShoalError } from '@shoal/core';
import { hgBatch, Sandbox, seeded } from '@shoal/test';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { queryRevisions, RevSet, type RevsetRepo } from '../index.ts';

let box: Sandbox;
let repo: RevsetRepo;

/**
 *     default   0 - 1 - 2 ----- 5 - 6 - 9, 10 (secret)      11 is a second root
 *                    \         /
 *     rel-1.0         3 ----- 4 - 7, 8 (closed)
 *
 * 10 is on the branch `é x`. The working copy merges 9 and 7. No date may be today's: the nodes would vary, and with them
 * which of the names `a`, `b` and `99` are also the start of a node.
 */
function buildHistory() {
  const commit = (date: string, ...args: string[]) => ['commit', '-m', date, '-d', date, ...args];
  const steps = [
    [commit('2019-12-31 23:59:59'), commit('2020-01-01'), commit('2020-01-31 23:59:59')],
    [['update', '1'], ['branch', 'rel-1.0'], commit('2020-02-29 12:00'), commit('2020-03-01 01:00 +0200')],
    [['update', '2'], ['merge', '4'], commit('2020-12-06 13:18:29'), commit('2021-06-01')],
    [['update', '4'], commit('2021-06-02')],
    [['update', '4'], commit('2021-06-03', '--close-branch', '--force-close-branch')],
    [['update', '6'], commit('2021-07-01')],
    [['update', '6'], ['branch', 'é x'], commit('2021-08-01', '--secret')],
    [['update', 'null'], commit('2022-01-01'), ['phase', '--public', '4']],
    [['bookmark', '-r', '2', 'a-b', 'feature/x.y', '@', 'm+n']],
    [['bookmark', '-r', '7', 'and', 'a']],
    [['tag', '--local', '-r', '3', 'v1.0']],
    [['tag', '--local', '-r', '5', 'v2.0-rc']],
    [
      ['update', '9'],
      ['bookmark', 'active'],
      ['merge', '7'],
    ],
  ].flat();
  const commands = steps.map((step) => ['-R', 'repo', '--config', 'ui.allowemptycommit=1', ...step]);
  for (const { status, stderr } of hgBatch(box, [['init', 'repo'], ...commands])) expect(status, stderr).toBe(0);
}

function describeHistory(): RevsetRepo {
  const fields = 'rev, node, p1rev, p2rev, branch, phase, date, bookmarks, tags';
  const template = `{dict(${fields}, head=ifcontains(rev, revset("head()"), "yes", ""), closed=get(extras, "close"))|json}\n`;
  const log = box
    .hg('repo', 'log', '-r', 'all()', '-T', template)
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  const names = (field: string) => new Map(log.flatMap((entry) => entry[field].map((name) => [name, entry.rev])));
  const heads = new Map();
  for (const { branch, rev, head } of log) if (head) heads.set(branch, [...(heads.get(branch) ?? []), rev]);
  const symbols = new Map([
    ...[...heads].map(([name, revs]) => [name, revs.findLast((rev) => !log[rev].closed)]),
    ...names('tags'),
    ...names('bookmarks'),
    ...log.flatMap(({ rev, node }) => [rev, rev - log.length, node, node.slice(0, 12)].map((name) => [`${name}`, rev])),
    ['.', 9],
    ['null', -1],
  ]);
  return {
    tip: () => log.length - 1,
    filteredRevs: () => new Set(),
    parents: (rev) => [log[rev].p1rev, log[rev].p2rev],
    workingParents: () => [9, 7],
    unpublished: () => new Map(log.filter(({ phase }) => phase !== 'public').map(({ rev, phase }) => [rev, phase])),
    changeset: (rev) => ({
      branch: log[rev]?.branch ?? 'default',
      closesBranch: log[rev]?.closed === '1',
      date: { seconds: log[rev]?.date[0] },
    }),
    search: (search) =>
      RevSet.of(
        log
          .filter(({ branch, date: [seconds] }) =>
            search.field === 'date' ? seconds >= search.start && seconds <= search.end : search.matches(branch),
          )
          .map(({ rev }) => rev),
      ),
    aliases: () => [],
    branchHeads: () => heads,
    bookmarks: () => names('bookmarks'),
    activeBookmark: () => 'active',
    tags: () => names('tags'),
    resolveSymbol: (name) => symbols.get(name),
    unknownSymbol: (name) => new ShoalError('not-found', `unknown revision '${name}'`),
    now: () => Date.now() / 1000,
  };
}

beforeAll(() => {
  box = new Sandbox();
  buildHistory();
  repo = describeHistory();
});

afterAll(() => box[Symbol.dispose]());

function ourLog(queries: string[]) {
  try {
    const set = queryRevisions(repo, queries);
    const revs = [...set];
    expect([...set.reversed()]).toEqual(revs.toReversed());
    for (let rev = -1; rev <= repo.tip() + 1; rev++) expect(set.has(rev)).toBe(revs.includes(rev));
    return revs.map((rev) => `${rev} `).join('');
  } catch (error) {
    if (!isShoalError(error)) throw error;
    const place = error.hint?.endsWith('^ here') ? `(${error.hint})\n` : '';
    return `${error.code === 'parse' ? 'hg' : 'abort'}: ${error.message}\n${place}`;
  }
}

function expectSameAsHg(examples: (string | string[])[]) {
  const lists = examples.map((example) => [example].flat());
  const commands = lists.map((list) => ['-R', 'repo', 'log', '-T', '{rev} ', ...list.map((query) => `--rev=${query}`)]);
  for (const [i, { status, stdout, stderr }] of hgBatch(box, commands).entries()) {
    const theirs = status === 0 ? stdout : stderr.replace(/^\((see|did you mean) .*\n/m, '');
    expect.soft(ourLog(lists[i]), lists[i].join(' ; ')).toBe(theirs);
  }
}

const table = (text: string) => text.trim().split(/\s*(?:;|\n)\s*/);

test('names', () => {
  const node = box.hg('repo', 'log', '-r', '5', '-T', '{node}');
  expectSameAsHg([
    ...table(String.raw`
      0; -1; -2:-1; (-3); 5 + -1; .; tip; null; @; ${node}; ${node.slice(0, 12)}^; default; rel-1.0; ::rel-1.0; a-b; (a-b)
      a-b-a; a-2; 7-a; feature/x.y^; v1.0..v2.0-rc; m+n; m+n:4; (m+n); "m+n"^; and; 'and'^; é x; 'é x'; "\xc3\xa9\40x"
      r'a-b'; r'\x61'; nosuch; 99; ""; 3..; ..3; ...; .::; 1 or nosuch; none() and nosuch
      bookmark(); bookmark(a-b); bookmark(.); bookmark('re:^a'); bookmark('literal:a'); bookmark(nosuch); bookmark('re:z')
      tag(); tag(v1.0); tag(tip); tag('re:^(v2|t)'); tag(nosuch); present(tag(nosuch)); present(nosuch) + 1; present(3:1)
      branch(default); branch(rel-1.0); branch('re:é'); branch(3); branch(8 + 0); branch(a); branch(null); branch(-1)
      branch(nosuch); branch('literal:a')`),
    ['5', '1:6', '0'],
    ['3:1', 'm+n'],
    ['nosuch', '1'],
  ]);
});

test('operators and predicates, in their order', () => {
  const days = Math.round((Date.now() - Date.parse('2021-06-15')) / 86_400_000);
  expectSameAsHg(
    table(`
      5^; 5^0; 5^1; 5^2; 6^2; 6^^2; 0^; 0^1; 0~1; 9~3; 9~0; 9~99; (7+2)^; 5^:7; 5^::; 5^:; 5^..6; 5^2::; 9~2^2
      :; :3; 9:; 6:2; (4+1):(2+7); none():3; null:2; 2:null; :null; 1::6; 3::9; 6::1; ::5; 4::; (8+2)::(9+8)
      null::2; null::; ::null; 6 % 2; 6 % 7; 7%; (9+8) % 3; only(10); only(7, 2); null % 1; not 2:9; !0 & :3; not not 3
      3+1+2+1; 3|1 or 0; 5:0 and (1+3); (1+3) and 5:0; all() & (3+1); 6:0 - 3 - 1; 1:5 - 2 + 2; null - 1; null and not 1
      all(); none(); head(); heads(all()); heads(0:4); heads(8:0); heads(null); heads(null + 0); closed(); head() - closed()
      parents(); p1(); p2(); parents(5); parents(9+0+5); p1(5:7); p2(all()); ancestors(7+2); descendants(7+2)
      draft(); public(); secret(); not public(); reverse(draft()); 9:0 & draft(); draft() and ::.
      first(5:1); first(5:1, 2); last(5:1, 2); last(all(), 3); last(3+1+2, 2); limit(all(), 2, 3); limit(9:0, offset=1, n=2)
      limit(all(), 0); last(none()); first(all(), 99); 0:9 & last(9:0, 3); max(3+7+1); min(9:2); max(none())
      reverse(3+1+2); reverse(reverse(::5)); reverse(all()) & (1+3); 0:5 & reverse(all()); reverse(1:3) + 0; reverse(1::6)
      date(2020); date('>2021-06-02'); date('<2020-01'); date('2020-02 to 2020-12-06'); date(-${days}); date('-${days}') & draft()`),
  );
});

test('errors, with their positions', () => {
  expectSameAsHg([
    ...table(`
      1 +; (1; 1); 1 2; and 1; 1 not 2; 1 & ! ; 1 $ 2; /a; 'open; r"open; 1 + "a" "b"; all(; all(,); (); ::; 1, 2; a = 1
      nosuch(); constructor(); "all"(); all(1); ancestors(none(), nosuch=1); limit(1, n=1, n=2); limit(n=1, 1); limit(1, x)
      limit(1, -1); limit(1, 1, -1); limit(1, 1, 1, 1); reverse(); 1^3; 1^x; 1~x; 1~; -(1+2); date(1+2); date(never)`),
    '',
    ' ',
    '1 +\n+',
  ]);
});

test('random queries', () => {
  const leaf = fc.constantFrom(
    ...table('0; 2; 3; 5; 7; 9; 11; 8:2; 1:10; all(); head(); draft(); branch(default); tag()'),
  );
  const unary =
    table(`not X; X^; X^2; ::X; X::; :X; X:; X%; reverse(X); heads(X); parents(X); max(X); min(X); first(X, 3)
    last(X, 3); limit(X, 2, 1); present(X); branch(X)`);
  const binary = fc.constantFrom('+', '+', '&', '&', '-', '%', ':', '::');
  const nested = (depth: number) => {
    if (depth === 0) return leaf;
    const inner = nested(depth - 1);
    return fc.oneof(
      fc.tuple(fc.constantFrom(...unary), inner).map(([form, x]) => form.replace('X', `(${x})`)),
      fc.tuple(inner, binary, inner).map(([x, operator, y]) => `(${x}) ${operator} (${y})`),
      fc.tuple(leaf, binary, inner).map((parts) => parts.join(' ')),
    );
  };
  expectSameAsHg(fc.sample(fc.oneof(nested(2), nested(3)), seeded(200)));
});

test('any text gives revisions or a clear error', () => {
  const pieces = [...'12.-+&!%^~:(),="\\ ', '::', 'not ', 'null', 'last(', 'branch(', 'date(', 'tag("re:'];
  const property = fc.property(fc.string({ unit: fc.constantFrom(...pieces) }), (query) => {
    expect(ourLog([query])).toMatch(/^(-?\d+ )*$|^hg: parse error|^abort: /);
  });
  fc.assert(property, seeded(2000));
});

test('nesting has a limit, but a long union is not nesting', () => {
  for (const query of ['('.repeat(50_000), `${'!'.repeat(50_000)}1`, `1${'^'.repeat(50_000)}`]) {
    expect(() => queryRevisions(repo, [query])).toThrow('revset nests more than 200 deep');
  }
  expect([...queryRevisions(repo, [`${'2+'.repeat(50_000)}1`])]).toEqual([2, 1]);
});

test.each([
  ['last(all(), 3)', [499_997, 499_998, 499_999]],
  ['.^', [499_998]],
  ['last(::., 2)', [499_998, 499_999]],
  ['first(reverse(branch(default)), 2)', [499_999, 499_998]],
  ['date(">1970") and .~2', [499_997]],
  ['. % .~2', [499_998, 499_999]],
  ['draft() and ::.', [499_999]],
  ['::. and draft()', [499_999]],
  ['.~1::', [499_998, 499_999]],
  ['max(public())', [499_998]],
  ['first(0::, 2)', [0, 1]],
  ['1::3', [1, 2, 3]],
])('%s reads little of a long history', (query, expected) => {
  const tip = 499_999;
  let reads = 0;
  const read = (value) => {
    reads++;
    return value;
  };
  function* from(rev, step) {
    for (; ; rev += step) yield read(rev);
  }
  const long = {
    ...repo,
    tip: () => tip,
    parents: (rev) => read([rev - 1, -1]),
    changeset: () => read({ branch: 'default', date: { seconds: 1e9 } }),
    search: () =>
      new RevSet({
        has: () => read(true),
        forwards: () => from(0, 1),
        backwards: () => from(tip, -1),
        order: 'ascending',
        cost: tip,
      }),
    unpublished: () => new Map([[tip, 'draft']]),
    resolveSymbol: (name) => (name === '.' ? tip : /^\d+$/.test(name) ? Number(name) : undefined),
  };
  expect([...queryRevisions(long, [query])]).toEqual(expected);
  expect(reads).toBeLessThan(20);
});

test('an empty repository has no revisions', () => {
  const empty = { ...repo, tip: () => -1, resolveSymbol: (name) => (name === '.' ? -1 : undefined) };
  const queries = ['all()', ':', 'heads(all())', '.', '::.', '.:', ':.', '.^'];
  expect(queries.map((query) => [...queryRevisions(empty, [query])])).toEqual([[], [], [], [-1], [-1], [-1], [-1], []]);
});
