import type { Node } from '@shoal/core';
import type { Replacement } from './state.ts';

/** What a histedit's replacements add up to. */
export interface Successors {
  /** Each original changeset that is replaced, with what it became in the end. */
  readonly ofOriginals: ReadonlyMap<Node, readonly Node[]>;
  /** Those that were made and then replaced, as by a fold. */
  readonly temporary: readonly Node[];
  /** Those that were made and stay. */
  readonly final: readonly Node[];
}

export function resolveSuccessors(replacements: readonly Replacement[]): Successors {
  const direct = new Map<Node, readonly Node[]>();
  for (const [old, successors] of replacements) direct.set(old, [...(direct.get(old) ?? []), ...successors]);
  const made = new Set(replacements.flatMap(([, successors]) => successors));
  const endsOf = (old: Node) => {
    const reached = new Set([old]);
    for (const node of reached) for (const next of direct.get(node) ?? []) reached.add(next);
    return [...reached].filter((node) => !direct.has(node));
  };
  return {
    ofOriginals: new Map([...direct.keys()].filter((old) => !made.has(old)).map((old) => [old, endsOf(old)])),
    temporary: [...made].filter((node) => direct.has(node)),
    final: [...made].filter((node) => !direct.has(node)),
  };
}
