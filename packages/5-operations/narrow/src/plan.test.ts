import { compileNarrow, narrowSpecOf } from '@shoal/match';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { planChange } from './plan.ts';

const FILES = ['f', 'a/f', 'a/b/f', 'a/b/c/f', 'b/f'];
const NOTHING = narrowSpecOf([]);
const narrowOf = (spec) => ({ spec, scope: compileNarrow(spec) });
const selected = (scope) => FILES.filter((path) => scope.matches(path));

test('a folder that replaces its parent is neither dropped nor added', () => {
  const edit = { add: narrowSpecOf(['path:a/b']), remove: narrowSpecOf(['path:a']) };
  const { added, dropped, widens, narrows } = planChange(narrowOf(narrowSpecOf(['path:a'])), edit);
  expect([selected(added), selected(dropped), widens, narrows]).toEqual([[], ['a/f'], true, true]);
});

test('patterns that are there already, or were never there, change nothing', () => {
  const spec = narrowSpecOf(['path:a'], ['path:a/b']);
  const change = planChange(narrowOf(spec), { add: spec, remove: narrowSpecOf(['path:b'], ['path:a']) });
  expect(change).toMatchObject({ after: { spec }, widens: false, narrows: false });
});

test('no file is added unless the change widens, or dropped unless it narrows', () => {
  const pattern = fc.constantFrom('path:', 'path:a', 'path:a/b', 'rootfilesin:a', 'path:b');
  const patterns = fc.array(pattern, { maxLength: 2 });
  const specs = fc.tuple(patterns, patterns).map(([include, exclude]) => narrowSpecOf(include, exclude));
  fc.assert(
    fc.property(specs, specs, specs, (first, add, remove) => {
      const before = planChange(narrowOf(NOTHING), { add: first, remove: NOTHING }).after;
      const { after, added, dropped, widens, narrows } = planChange(before, { add, remove });
      const kept = selected(before.scope).filter((path) => !dropped.matches(path));
      expect(selected(after.scope).sort()).toEqual([...kept, ...selected(added)].sort());
      if (!widens) expect(selected(added)).toEqual([]);
      if (!narrows) expect(selected(dropped)).toEqual([]);
    }),
    seeded(),
  );
});
