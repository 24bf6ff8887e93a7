/**
 * An edition is the program bundled with only a few commands, and with bytecode of just what those run. It has less to
 * load and to compile. Each is listed with the words that choose it, which include the names of its commands' files.
 */
export const EDITIONS = {
  read: ['status', 'st', 'diff', 'log', 'cat'],
  commit: ['commit', 'ci'],
  shelve: ['shelve', 'unshelve'],
  update: ['update', 'up', 'checkout', 'co', 'pull'],
} as const satisfies Record<string, readonly string[]>;

export type Edition = keyof typeof EDITIONS;

export const EDITION_NAMES = Object.keys(EDITIONS).filter((name): name is Edition => name in EDITIONS);

export function editionFor(word: string | undefined): Edition | undefined {
  return EDITION_NAMES.find((name) => EDITIONS[name].some((known) => known === word));
}

/** Loading a command that was left out throws this, as when an alias gives a word another meaning. Nothing has run yet. */
export class CommandNotInEdition extends Error {}
