const TOKEN = /\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\{\d*,?\d*\}|./gs;
/** Flags and comments change what the text around them means, and these escapes are longer than two characters. */
const UNREADABLE = /\(\?[^:=!<P]|\\[\dxuUN]/;
const LITERAL = /^(?:\\[^a-zA-Z]|[^\\.^$*+?{[()|])$/s;
const MAKES_OPTIONAL = /^[*?{]/;

/** A text that is in every match of a Python regexp. It is empty if none is easy to find. */
export function requiredByRegexp(source: string): string {
  if (UNREADABLE.test(source)) return '';
  let [longest, run, depth] = ['', '', 0];
  for (const token of [...(source.match(TOKEN) ?? []), '$']) {
    if (depth === 0 && LITERAL.test(token)) {
      run += token.slice(-1);
      continue;
    }
    if (token === '|' && depth === 0) return '';
    if (token === '(') depth++;
    if (token === ')') depth--;
    const required = MAKES_OPTIONAL.test(token) ? run.slice(0, -1) : run;
    if (required.length > longest.length) longest = required;
    run = '';
  }
  return longest;
}
