import { type Node, ShoalError } from '@shoal/core';

/** Each verb can also be written as its first letter. */
export const VERBS = {
  pick: 'keep the changeset',
  mess: 'keep it, and edit its message',
  edit: 'stop with its changes uncommitted, to change or split it',
  fold: 'join it to the changeset above, and edit their messages',
  roll: 'join it to the changeset above, whose message and date stay',
  drop: 'leave it out',
  base: 'go on from this changeset, which is not one of those listed',
} as const;

export type Verb = keyof typeof VERBS;

export interface Step {
  readonly verb: Verb;
  readonly node: Node;
}

/** What hg calls a fold that another follows, and that so does not open the editor. */
export const SILENT_FOLD = '_multifold';

function isVerb(word: string): word is Verb {
  return Object.hasOwn(VERBS, word);
}

export function verbOf(word: string): Verb | undefined {
  if (word === SILENT_FOLD) return 'fold';
  return Object.keys(VERBS)
    .filter(isVerb)
    .find((verb) => word === verb || word === verb[0]);
}

export function joinsPrevious(verb: Verb): boolean {
  return verb === 'fold' || verb === 'roll';
}

export function planError(problem: string, hint?: string): ShoalError {
  return new ShoalError('parse', `parse error: ${problem}`, { hint });
}
