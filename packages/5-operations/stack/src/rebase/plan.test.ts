import { describe, expect, test } from 'vitest';
import { initialResults, newParentsOf } from './plan.ts';

/** `'A B:A M:A,B'` is a root, its child and a merge, numbered in that order. */
function graphOf(text) {
  const rows = text.split(' ').map((row) => row.split(/[:,]/));
  const rev = (name) => rows.findIndex(([own]) => own === name);
  const name = (number) => rows[number]?.[0] ?? '-';
  const parents = (number) => [rev(rows[number]?.[1]), rev(rows[number]?.[2])];
  return { length: rows.length, parents, node: (number) => name(number).repeat(40), rev, name };
}

/** `results` says what each changeset of the rebase has become so far. Gives the new parents and the base, by name. */
function place(text, source, destination, results) {
  const graph = graphOf(text);
  const state = {
    destination: graph.rev(destination),
    results: new Map(
      Object.entries({ ...results, [source]: undefined }).map(([old, now]) => [graph.rev(old), now && graph.rev(now)]),
    ),
  };
  const { p1, p2, base } = newParentsOf(graph, graph.rev(source), state);
  return [p1, p2, base].map(graph.name).join(' ');
}

function start(text, sources, destination, isOnNewBranch = true) {
  const graph = graphOf(text);
  const set = { revs: [...sources].map(graph.rev), destination: graph.rev(destination) };
  const results = initialResults(graph, set, () => isOnNewBranch);
  return (
    results &&
    Object.fromEntries(
      [...results].map(([rev, result]) => [graph.name(rev), result === undefined ? 'to do' : 'in place']),
    )
  );
}

describe('the start of a rebase', () => {
  const graph = 'A D:A B:A C:B E:D F:E';

  test('leaves alone what is on the destination already', () => {
    expect(start(graph, 'BCEF', 'D')).toEqual({ B: 'to do', C: 'to do', E: 'in place', F: 'in place' });
    expect(start(graph, 'EF', 'D')).toBeUndefined();
  });

  test('moves a child of the destination that is on another named branch', () => {
    expect(start(graph, 'EF', 'D', false)).toEqual({ E: 'to do', F: 'to do' });
  });

  test('refuses a destination among the sources or above them', () => {
    expect(() => start(graph, 'BC', 'C')).toThrow('source and destination form a cycle');
    expect(() => start(graph, 'B', 'C')).toThrow('source is ancestor of destination');
  });
});

describe('the new parents', () => {
  test('of a line are the destination, and then each result', () => {
    expect(place('A D:A B:A C:B', 'B', 'D')).toBe('D - A');
    expect(place('A D:A B:A C:B b:D', 'C', 'D', { B: 'b' })).toBe('b - B');
  });

  test('skip a changeset that became empty, and one that is not rebased', () => {
    expect(place('A D:A B:A C:B E:C b:D', 'E', 'D', { B: 'b', C: 'b' })).toBe('b - C');
    expect(place('A D:A B:A C:B E:C b:D', 'E', 'D', { B: 'b' })).toBe('b - C');
  });

  test('of a merge keep the parent from outside the rebase, as the second', () => {
    expect(place('A D:A B:A X:A M:B,X b:D', 'M', 'D', { B: 'b' })).toBe('b X B');
    expect(place('A D:A B:A X:A M:X,B b:D', 'M', 'D', { B: 'b' })).toBe('b X B');
  });

  test('of a merge with an ancestor of the destination drop the second parent', () => {
    expect(place('A X:A D:X B:A M:B,X b:D', 'M', 'D', { B: 'b' })).toBe('b - X');
  });

  test('are refused for a merge none of whose parents would move', () => {
    expect(() => place('A D:A B:A X:A M:B,X', 'M', 'D')).toThrow('without moving at least one of its parents');
  });
});
