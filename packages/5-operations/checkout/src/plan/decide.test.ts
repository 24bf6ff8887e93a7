import { normalEntry, unstampedEntry } from '@shoal/worktree';
import { describe, expect, test } from 'vitest';
import { bidMerge } from './bid-merge.ts';
import { planActions } from './decide.ts';
import { filterSparseActions } from './filter-sparse.ts';
import { noRenames } from './renames.ts';

/** A tree is `{ path: contents }`, and contents that end in `*` are executable. The contents stand for the node. */
function manifestOf(tree) {
  const entryOf = (path) => ({ path, node: tree[path].replace('*', ''), flag: tree[path].endsWith('*') ? 'x' : '' });
  return { get: (path) => (path in tree ? entryOf(path) : undefined) };
}

const ENTRIES = {
  clean: normalEntry(),
  changed: normalEntry(),
  missing: normalEntry(),
  leftover: normalEntry(),
  removed: unstampedEntry({ tracked: false, inFirstParent: true, fromMerge: false }),
  added: unstampedEntry({ tracked: true, inFirstParent: false, fromMerge: false }),
};

/** `states` names the files that are not as `parent` has them. */
function localFiles(parent, states, outside) {
  const get = (path) => {
    const committed = manifestOf(parent).get(path);
    const isOutside = outside.includes(path);
    const given = states[path] ?? (committed && !isOutside ? 'clean' : 'absent');
    const stats = ['missing', 'removed', 'absent'].includes(given) ? undefined : { mode: 0o100644 };
    return { path, committed, entry: ENTRIES[given], stats, isOutside, state: given === 'added' ? 'changed' : given };
  };
  return { get, examined: () => Object.keys({ ...parent, ...states }).map(get) };
}

function inputsOf(kind, { base, parent = base, other, states = {}, outside = [], renames = noRenames(), ...request }) {
  const [before, after] = [manifestOf(base), manifestOf(other)];
  return {
    request: { kind, bases: [0], ...request },
    local: localFiles(parent, states, outside),
    baseRev: 0,
    base: before,
    other: after,
    changes: Object.keys({ ...base, ...other })
      .filter((path) => base[path] !== other[path])
      .map((path) => ({ path, before: before.get(path), after: after.get(path) })),
    renames,
  };
}

/** A merge shows the names that it takes its three sides from. */
function describePlan({ actions }) {
  const describeAction = ({ kind, local, other, base, because, from, flag }) =>
    kind === 'merge'
      ? `merge ${[local, other?.path, base?.path].map((side) => side ?? '-').join(' ')}`
      : [kind, because, from, flag].filter(Boolean).join(' ');
  return Object.fromEntries([...actions].map(([path, action]) => [path, describeAction(action)]));
}

const plan = (kind, scene) => describePlan(planActions(inputsOf(kind, scene)));

describe('an update', () => {
  const base = { same: '1', edited: '1', deleted: '1', mode: '1' };
  const other = { same: '1', edited: '2', mode: '1*', fresh: '1' };

  test('of a clean working copy touches only what differs', () => {
    expect(plan('update', { base, other })).toEqual({
      edited: 'get',
      deleted: 'remove',
      mode: 'set-mode x',
      fresh: 'get',
    });
  });

  test('merges the local changes that it meets, and keeps the others', () => {
    const states = {
      same: 'changed',
      edited: 'changed',
      deleted: 'changed',
      mode: 'changed',
      fresh: 'added',
      own: 'added',
    };
    expect(plan('update', { base, other, states })).toEqual({
      same: 'keep other-unchanged',
      edited: 'merge edited edited edited',
      deleted: 'merge deleted - deleted',
      mode: 'set-mode x',
      fresh: 'merge fresh fresh -',
      own: 'keep local-added',
    });
  });

  test('asks about a changed file that was removed here, and forgets one that both sides removed', () => {
    const states = { same: 'removed', edited: 'removed', deleted: 'missing' };
    expect(plan('update', { base, other, states })).toMatchObject({
      same: 'keep local-deleted',
      edited: 'merge - edited edited',
      deleted: 'forget',
    });
  });

  test('with --clean overwrites changes, and leaves a file that was never committed on the disk', () => {
    const states = { same: 'changed', deleted: 'changed', mode: 'changed', own: 'added' };
    expect(plan('overwrite', { base, other, states })).toMatchObject({
      same: 'get',
      deleted: 'remove',
      mode: 'get',
      own: 'forget',
    });
  });

  test('overwrites what an interrupted update left', () => {
    expect(plan('update', { base, other, states: { edited: 'leftover' } }).edited).toBe('get');
  });

  test('in a sparse clone brings no file from outside, and includes a changed one temporarily', () => {
    const sparse = { scope: { matches: (path) => path === 'inside' }, excluded: ['leaving', 'changed'] };
    const inputs = inputsOf('update', {
      base: { inside: '1', outside: '1', leaving: '1', changed: '1' },
      other: { inside: '2', outside: '2', leaving: '1', changed: '2' },
      states: { changed: 'changed' },
      outside: ['outside'],
      sparse,
    });
    const planned = planActions(inputs);
    expect(filterSparseActions(planned, inputs.request, inputs.local)).toEqual(['changed']);
    expect(describePlan(planned)).toEqual({
      inside: 'get',
      leaving: 'remove',
      changed: 'merge changed changed changed',
    });
  });
});

describe('a merge', () => {
  test('takes what only the other side changed, and notes that for the commit', () => {
    const scene = {
      base: { a: '1', b: '1', c: '1' },
      parent: { a: '1', b: '3', c: '2' },
      other: { a: '2', b: '2', c: '2' },
    };
    const planned = planActions(inputsOf('merge', scene));
    expect(describePlan(planned)).toEqual({ a: 'get', b: 'merge b b b' });
    expect(planned.extras).toEqual(new Map([['a', new Map([['filenode-source', 'other']])]]));
  });

  test('carries a local edit to the name that the other side gave the file', () => {
    const renames = noRenames();
    renames.other.sources.set('new', 'old');
    const scene = { base: { old: '1' }, parent: { old: '2' }, other: { new: '1' }, renames };
    expect(plan('merge', scene)).toEqual({ new: 'merge old new old' });
  });

  test('moves a local file into the folder that the other side renamed', () => {
    const renames = noRenames();
    renames.local.relocated.set('a/own', 'b/own');
    const scene = { base: { 'a/f': '1' }, parent: { 'a/f': '1', 'a/own': '1' }, other: { 'b/f': '1' }, renames };
    expect(plan('merge', scene)).toEqual({ 'a/f': 'remove', 'b/f': 'get', 'b/own': 'move a/own' });
  });

  test('lets a graft decide a deletion that would otherwise be a question', () => {
    const scene = { base: { a: '1', b: '1' }, parent: { a: '2' }, other: { b: '2' } };
    expect(plan('graft', scene)).toEqual({ a: 'merge a - a', b: 'merge - b b' });
    expect(plan('graft', { ...scene, otherDecidesDeletions: true })).toEqual({ a: 'remove', b: 'get' });
  });

  test('with two ancestors takes the least disruptive bid, and warns where the choice is ambiguous', () => {
    const sides = {
      parent: { keep: '2', get: '2', both: '2' },
      other: { keep: '3', get: '3', both: '3' },
      bases: [0, 1],
    };
    const bases = [
      { keep: '1', get: '1', both: '0' },
      { keep: '3', get: '2', both: '1' },
    ];
    const { plan: won, ambiguities } = bidMerge(
      bases.map((base) => planActions(inputsOf('merge', { ...sides, base }))),
    );
    expect(describePlan(won)).toEqual({ keep: 'keep other-unchanged', get: 'get', both: 'merge both both both' });
    expect(ambiguities).toEqual([' both: ambiguous merge - picked m action']);
  });
});
