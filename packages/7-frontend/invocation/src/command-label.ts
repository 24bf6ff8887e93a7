import { hidePassword } from '@shoal/wire';

const LONGEST_WORD = 200;
const MOST_WORDS = 40;

/** A command line as one line for the operation log, with no password in it. */
export function commandLabel(words: readonly string[]): string {
  const shown = words.slice(0, MOST_WORDS).map((typed) => {
    const word = typed
      .replace(/\w+:\/\/\S+/g, hidePassword)
      .replace(/^((?:--\w+=)?[^=\s]*\.[^=\s]*(?:password|token|secret)[^=\s]*\s*=).*/is, '$1***');
    const short = word.length > LONGEST_WORD ? `${word.slice(0, LONGEST_WORD)}...` : word;
    return /^[^\s"'\p{Cc}]+$/u.test(short) ? short : JSON.stringify(short);
  });
  return [...shown, ...(words.length > MOST_WORDS ? ['...'] : [])].join(' ');
}
