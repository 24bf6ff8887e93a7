const LEAST_SIMILARITY = 0.6;

/**
 * `did you mean X?` for the `names` that look like `typed`, if any do. With `mostTypos`, it names only the nearest, and
 * only if no more characters than that are wrong, missing or extra.
 */
export function didYouMean(typed: string, names: Iterable<string>, mostTypos?: number): string | undefined {
  const known = [...new Set(names)];
  const similar =
    mostTypos === undefined ? known.filter((name) => isSimilar(typed, name)).sort() : nearest(typed, known, mostTypos);
  if (similar.length === 0) return undefined;
  return `did you mean ${similar.length > 1 ? 'one of ' : ''}${similar.join(', ')}?`;
}

function isSimilar(typed: string, name: string): boolean {
  const enough = (LEAST_SIMILARITY * (typed.length + name.length)) / 2;
  return Math.min(typed.length, name.length) > enough && sharedLength(typed, name) > enough;
}

function nearest(typed: string, names: readonly string[], mostTypos: number): string[] {
  const typos = (name: string) => Math.max(typed.length, name.length) - sharedLength(typed, name);
  const unshared = (name: string) => typed.length + name.length - 2 * sharedLength(typed, name);
  return names
    .filter((name) => Math.abs(typed.length - name.length) <= mostTypos && typos(name) <= mostTypos)
    .sort((a, b) => unshared(a) - unshared(b))
    .slice(0, 1);
}

/** Ratcliff and Obershelp's measure: the longest common run, plus the same for what lies on either side of it. */
function sharedLength(a: string, b: string): number {
  for (let length = Math.min(a.length, b.length); length > 0; length--) {
    for (let inA = 0; inA + length <= a.length; inA++) {
      const inB = b.indexOf(a.slice(inA, inA + length));
      if (inB < 0) continue;
      const before = sharedLength(a.slice(0, inA), b.slice(0, inB));
      return before + length + sharedLength(a.slice(inA + length), b.slice(inB + length));
    }
  }
  return 0;
}
