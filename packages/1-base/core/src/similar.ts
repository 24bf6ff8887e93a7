const LEAST_SIMILARITY = 0.6;

/** `did you mean X?` for the `names` that look like `typed`, if any do. */
export function didYouMean(typed: string, names: Iterable<string>): string | undefined {
  const isSimilar = (name: string) => {
    const enough = (LEAST_SIMILARITY * (typed.length + name.length)) / 2;
    return Math.min(typed.length, name.length) > enough && sharedLength(typed, name) > enough;
  };
  const similar = [...new Set(names)].filter(isSimilar).sort();
  if (similar.length === 0) return undefined;
  return `did you mean ${similar.length > 1 ? 'one of ' : ''}${similar.join(', ')}?`;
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
