/**
 * hg's globs:
 *
 *     *  any bytes but `/`      **  any bytes; before a `/`, also no folder at all      ?  any one byte, even `/`
 *     [a-z] [!a-z]  a class     {a,b}  alternatives, which may nest                     \x  the byte x
 */
const TOKEN = /\*\*\/?|\[(?:[!\]]|(?![!\]]))[^\]]*\]|\\.|./gs;
const SPECIAL = /[*?[{\\]/;

const WILDCARDS: ReadonlyMap<string, string> = new Map([
  ['**/', '(?:.*/)?'],
  ['**', '.*'],
  ['*', '[^/]*'],
  ['?', '.'],
]);

/** The glob as a Python regexp, with no anchors. */
export function globToRegexp(glob: string): string {
  let openBraces = 0;
  return glob.replace(TOKEN, (token) => {
    if (token === '{') {
      openBraces++;
      return '(?:';
    }
    if (token === '}' && openBraces > 0) {
      openBraces--;
      return ')';
    }
    if (token === ',' && openBraces > 0) return '|';
    if (token.startsWith('[') && token.length > 1) {
      return token.replaceAll('\\', '\\\\').replace(/^\[\^/, '[\\^').replace(/^\[!/, '[^');
    }
    return WILDCARDS.get(token) ?? token.slice(-1).replace(/\W/, '\\$&');
  });
}

/** The leading path components that have nothing special in them: all of a glob that is a plain path. */
export function literalPrefix(glob: string): string {
  const special = glob.search(SPECIAL);
  return special < 0 ? glob : glob.slice(0, Math.max(glob.lastIndexOf('/', special), 0));
}

/** The longest text that is in every match. */
export function requiredByGlob(glob: string): string {
  let [longest, run, openBraces] = ['', '', 0];
  for (const token of glob.match(TOKEN) ?? []) {
    if (token === '{') openBraces++;
    const isLiteral = openBraces === 0 && !WILDCARDS.has(token) && !token.startsWith('[');
    if (token === '}' && openBraces > 0) openBraces--;
    run = isLiteral ? run + token.slice(-1) : '';
    if (run.length > longest.length) longest = run;
  }
  return longest;
}

/** Only a class, a brace or an escape can be written wrongly. */
export function mayBeInvalid(glob: string): boolean {
  return /[[{\\]/.test(glob);
}

/** The glob's leading components, for as long as each matches exactly one path component. */
export function leadingNames(glob: string): string[] {
  const names = glob.split('/');
  const loose = names.findIndex((name) => /\*\*|[?[\\]/.test(name) || /[{}]/.test(name.replace(/\{[^{}]*\}/g, '')));
  return loose < 0 ? names : names.slice(0, loose);
}
