const PIECE = /([^\s'"\\]+)|\\(.)|'([^']*)'|"((?:\\.|[^\\"])*)"|(\s+)|./gs;

/** Splits text into words by a shell's quotes and backslashes, and expands nothing. `undefined` if a quote is left open. */
export function splitWords(text: string): string[] | undefined {
  const words: string[] = [];
  let word: string | undefined;
  for (const [, bare, escaped, single, double, space] of `${text} `.matchAll(PIECE)) {
    if (space === undefined) {
      const piece = bare ?? escaped ?? single ?? double?.replace(/\\([\\"])/g, '$1');
      if (piece === undefined) return undefined;
      word = (word ?? '') + piece;
    } else if (word !== undefined) {
      words.push(word);
      word = undefined;
    }
  }
  return word === undefined ? words : undefined;
}
