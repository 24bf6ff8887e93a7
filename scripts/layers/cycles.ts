/** An import, with both files as paths from the project's root. */
export interface Import {
  readonly from: string;
  readonly to: string;
}

/**
 * The imports that keep some folder's children from being put in layers. Every import counts as an arrow between two
 * siblings: the files or folders at which its two paths part. So this finds cycles between groups, between packages and
 * between the folders of one package, at any depth.
 */
export function importsInCycles(imports: readonly Import[]): Import[] {
  const arrows = new Map<string, Set<string>>();
  for (const { from, to } of imports.map(betweenSiblings)) arrows.set(from, (arrows.get(from) ?? new Set()).add(to));
  const reaches = (start: string, goal: string): boolean => {
    const seen = new Set([start]);
    for (const sibling of seen) for (const next of arrows.get(sibling) ?? []) seen.add(next);
    return seen.has(goal);
  };
  return imports.filter((each) => {
    const { from, to } = betweenSiblings(each);
    return reaches(to, from);
  });
}

export function betweenSiblings({ from, to }: Import): Import {
  const [fromNames, toNames] = [from.split('/'), to.split('/')];
  const depth = fromNames.findIndex((name, index) => name !== toNames[index]) + 1;
  return { from: fromNames.slice(0, depth).join('/'), to: toNames.slice(0, depth).join('/') };
}
