import { expect, test } from 'vitest';
import { isHostable } from './hostable.ts';

/** The command lines among `lines`, which are parted by semicolons, that are judged otherwise than `wanted`. */
const misjudged = (wanted: boolean, lines: string) =>
  lines.split(/\s*[;\n]\s*/).filter((line) => isHostable(line.split(' ')) !== wanted);

test('status and diff are quick with plain flags and names', () => {
  expect(misjudged(true, 'st; status -mar src a/b.c; status --copies -0; diff; diff --git -w src')).toEqual([]);
  const others = `stat; status -A; status -i; status -c; status --rev 0; status set:added(); status -I a; -R a status
    diff -r 0; diff -gr 0; diff -c tip; diff --config a.b=c; diff -- a; diff caf\ufffd`;
  expect(misjudged(false, others)).toEqual([]);
});

test('cat is quick with named files of one named revision', () => {
  const quick = 'cat a; cat a b/c; cat -r . a; cat -rtip a; cat --rev v6.1 a; cat --rev=feature/x a; cat -r .^^ a';
  expect(misjudged(true, quick)).toEqual([]);
  const others = `cat; cat -r tip; cat -r; cat -r 0 -r 1 a; cat -r 0:1 a; cat -r 0..1 a; cat -r max(all()) a; cat -r a-b a
    cat -o out a; cat a -o out; cat -T json a; cat glob:**`;
  expect(misjudged(false, others)).toEqual([]);
});

test('log is quick with a small limit or one named revision', () => {
  expect(misjudged(true, 'log -l 1; log -l99; log --limit=5 -v; log -q --limit 5; log -r .; log -v -rtip^')).toEqual(
    [],
  );
  const others = `log; log -v; log -l; log -l 100; log -l 1 a; log -l 1 -p; log -l 1 -k a; log -r ::.; log -r 0+1
    log -r all(); log -r . -T json`;
  expect(misjudged(false, others)).toEqual([]);
});

test('a word is not split at its spaces, and an empty one is no name', () => {
  const lines = [[], ['log', '-l 1'], ['log', '-r', 'a or b'], ['cat', ''], ['cat', '-r', '', 'a'], ['cat', 'a b']];
  expect(lines.filter(isHostable)).toEqual([['cat', 'a b']]);
});
