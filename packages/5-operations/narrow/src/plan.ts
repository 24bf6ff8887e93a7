/** Works out what an edit of the narrowspec adds and drops. */
import { complementOf, intersectionOf, type Scope } from '@shoal/core';
import {
  compileNarrow,
  formatNarrowSpec,
  type NarrowSpec,
  narrowPatternPath,
  narrowSpecOf,
  parseNarrowSpec,
} from '@shoal/match';
import type { Narrow } from '@shoal/repo';

/** The patterns are normalized. */
export interface NarrowEdit {
  readonly add: NarrowSpec;
  readonly remove: NarrowSpec;
}

export interface NarrowChange {
  readonly before: Narrow;
  readonly after: Narrow;
  /** Whether an include comes or an exclude goes. That need not add any file. */
  readonly widens: boolean;
  readonly narrows: boolean;
  readonly added: Scope;
  readonly dropped: Scope;
}

/**
 * hg narrows and then widens. Here both are one step, so a file that is inside before and after is never dropped. To add
 * a pattern that is there already, or to remove one that is not, does nothing.
 */
export function planChange(before: Narrow, { add, remove }: NarrowEdit): NarrowChange {
  const edited = (kind: keyof NarrowSpec) => {
    const old = before.spec[kind];
    const fresh = add[kind].filter((pattern) => !old.includes(pattern));
    const kept = old.filter((pattern) => !remove[kind].includes(pattern));
    return { patterns: [...kept, ...fresh], grows: fresh.length > 0, shrinks: kept.length < old.length };
  };
  const [include, exclude] = [edited('include'), edited('exclude')];
  // The file leaves out an include that is also an exclude.
  const spec = parseNarrowSpec(formatNarrowSpec(narrowSpecOf(include.patterns, exclude.patterns)), 'narrowspec');
  const after = { spec, scope: compileNarrow(spec) };
  return {
    before,
    after,
    widens: include.grows || exclude.shrinks,
    narrows: include.shrinks || exclude.grows,
    added: intersectionOf(after.scope, complementOf(before.scope)),
    dropped: intersectionOf(before.scope, complementOf(after.scope)),
  };
}

/** The path that a pattern names, which is empty for the root. */
function folderOf(pattern: string): string {
  return narrowPatternPath(pattern).replace(/^\.$/, '');
}

/** Includes for the folders that `after` includes within those that only `before` excludes. */
export function noLongerExcluded(before: NarrowSpec, after: NarrowSpec): string[] {
  const covers = (outer: string, inner: string) =>
    outer.startsWith('path:') && (folderOf(outer) === '' || `${folderOf(inner)}/`.startsWith(`${folderOf(outer)}/`));
  const lifted = before.exclude.filter((pattern) => pattern.startsWith('path:') && !after.exclude.includes(pattern));
  return lifted.flatMap((exclude) =>
    after.include.flatMap((include) => (covers(include, exclude) ? exclude : covers(exclude, include) ? include : [])),
  );
}
