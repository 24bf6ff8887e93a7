import { loadConfig } from '@shoal/config';
import { silentContext } from '@shoal/core';
import { RepoView } from '@shoal/history';
import { queryRevisions } from '@shoal/query';
import { Repo, Resources } from '@shoal/repo';
import { hgBatch, Sandbox } from '@shoal/test';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { RevsetContext } from './context.ts';

// The commits are named by their messages, since a clone numbers them differently.
const QUERIES = `all(); not @0; @0:; :tip; tip:@0; @1:tip; @0::; @1::tip; ::tip; children(@0); children(@1); @0#g[1:2]
  @0%; only(@1); heads(all()); head(); branchpoint(); draft(); bookmark(); tag(); tip; filelog(f); present(stable)
  present(private); present(mark); last(all(), 2)`
  .replace(/@(\d)/g, 'desc(commit$1)')
  .split(/\s*[;\n]\s*/);

const SHOWN = { served: 'not secret()', immutable: 'public()', base: ':min(not public()) and public()' };

let box: Sandbox;

function hg(folder: string, ...commands: string[][]) {
  const results = hgBatch(
    box,
    commands.map((command) => ['--cwd', folder, ...command]),
  );
  for (const { status, stderr } of results) expect(status, stderr).toBe(0);
  return results.map(({ stdout }) => stdout);
}

/**
 *     0 - 1 - 2 - 5 - 7     0, 1 and 4 are public, 2 and 5 are drafts, and the others are secret.
 *      \   \                2 is on the branch `stable`, 6 on `private`, and the others on `default`.
 *       \   3 - 6           6 adds a tag.
 *        4
 */
beforeAll(() => {
  box = new Sandbox();
  box.hg('.', 'init', 'repo');
  const commit = (text: string, ...flags: string[]) => [
    ['--config', `alias.edit=!echo ${text} >f`, 'edit'],
    ['commit', '-Am', `commit${text}`, ...flags],
  ];
  hg(
    'repo',
    ...[...commit('0'), ...commit('1'), ['branch', 'stable'], ...commit('2')],
    ...[['update', '1'], ...commit('3', '--secret'), ['update', '0'], ...commit('4')],
    ...[['update', '2'], ['branch', '-f', 'default'], ...commit('5')],
    ...[
      ['update', '3'],
      ['branch', 'private'],
      ['tag', '-f', '-r', '0', 'v0'],
    ],
    ...[['update', '5'], ...commit('7', '--secret'), ['update', '0']],
    ['bookmark', '-r', '3', 'mark'],
    ['phase', '--public', '1', '4'],
  );
  box.write('repo/.hg/hgrc', '[phases]\npublish = false\n');
});

afterAll(() => box[Symbol.dispose]());

function open() {
  const config = loadConfig({ env: box.env, cwd: box.path('repo'), overrides: [] }, () => {});
  return new Repo(box.path('repo'), config, new Resources());
}

function query(view: RepoView, revset: string) {
  const revsets = new RevsetContext(view);
  return revsets.fetchQueue.evaluate(() => [...queryRevisions(revsets, [revset])], silentContext());
}

test.each(Object.entries(SHOWN))("the view '%s' answers as hg does in a clone of %s", async (filter, shown) => {
  const [heads] = hg('repo', ['log', '-r', `heads(${shown})`, '-T', '-r{node} ']);
  box.hg('.', 'clone', '-U', ...heads.trim().split(' '), 'repo', filter);
  const printed = hg(filter, ...QUERIES.map((revset) => ['log', '-r', revset, '-T', '{node} ']));
  const expected = Object.fromEntries(QUERIES.map((revset, index) => [revset, printed[index]]));

  using repo = open();
  const view = new RepoView(repo, filter);
  const nodes = (revs) => Array.from(revs, (rev) => `${repo.store.changelog.node(rev)} `).join('');
  for (const revset of QUERIES) expect(nodes(await query(view, revset)), revset).toBe(expected[revset]);
  expect(nodes(view.oldestFirst())).toBe(expected['all()']);
  expect(nodes(view.newestFirst())).toBe(expected['tip:desc(commit0)']);
  expect(nodes(view.descendants([0]))).toBe(expected['desc(commit0)::']);
  expect(nodes(view.heads())).toBe(expected['heads(all())']);
});

test('a filtered changeset cannot be named by its number or its node', async () => {
  using repo = open();
  const node = repo.store.changelog.node(3);
  const names = ['3', '-5', node, node.slice(0, 12)].map((name) => `present('${name}')`);
  for (const revset of [...names, 'rev(3)', `id(${node})`, 'secret() and :4']) {
    expect(await query(new RepoView(repo, 'visible'), revset), revset).toEqual([3]);
    expect(await query(new RepoView(repo, 'served'), revset), revset).toEqual([]);
  }
});
