import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { listedWithin } from './scope.ts';

const path = fc.array(fc.constantFrom('a', 'ab', 'b'), { minLength: 1, maxLength: 4 }).map((names) => names.join('/'));

function below(root) {
  const matches = (name) => `${name}/`.startsWith(`${root}/`);
  return { matches, visit: (folder) => (matches(folder) ? 'all' : root.startsWith(`${folder}/`) ? 'some' : 'none') };
}

test('a list in any order gives the paths that a filter would', () => {
  fc.assert(
    fc.property(fc.array(path), path, fc.constantFrom('', '\n'), (paths, root, end) => {
      const scope = below(root);
      expect(listedWithin(paths.join('\n') + end, scope)).toEqual(paths.filter(scope.matches));
    }),
    seeded(),
  );
});

test('the rest of a folder outside the scope is not looked at', () => {
  const seen = [];
  const scope = below('b');
  listedWithin('a/1\na/2\na/x/3\nb/1\n', { ...scope, matches: (name) => seen.push(name) > 0 && scope.matches(name) });
  expect(seen).toEqual(['a/1', 'b/1']);
});
