import { type Rev, toRev } from '@shoal/core';
import { type HookVariables, hasHooks, type Repo } from '@shoal/repo';
import { readBookmarks } from '../graph/bookmarks.ts';
import { Phases, phaseName } from '../graph/phases.ts';

/** One call of the `pretxnclose` and `txnclose` hooks whose type ends in `suffix`. */
interface CloseHookCall {
  readonly suffix: string;
  readonly details: HookVariables;
}

/** Returns a function that lists the bookmarks and phases that have moved since, if any hook wants to know. */
export function watchMoves(repo: Repo): () => CloseHookCall[] {
  const isWanted = (suffix: string) => ['pretxnclose', 'txnclose'].some((type) => hasHooks(repo.config, type + suffix));
  const bookmarks = isWanted('-bookmark') ? watchBookmarks(repo) : () => [];
  const phases = isWanted('-phase') ? watchPhases(repo) : () => [];
  return () => [...bookmarks(), ...phases()];
}

function watchBookmarks(repo: Repo): () => CloseHookCall[] {
  const before = readBookmarks(repo);
  const hex = (rev: Rev | undefined) => (rev === undefined ? '' : repo.store.changelog.node(rev));
  return () => {
    const after = readBookmarks(repo);
    return [...new Set([...before.keys(), ...after.keys()])]
      .sort()
      .filter((name) => before.get(name) !== after.get(name))
      .map((name) => ({
        suffix: '-bookmark',
        details: { bookmark: name, node: hex(after.get(name)), oldnode: hex(before.get(name)) },
      }));
  };
}

function watchPhases(repo: Repo): () => CloseHookCall[] {
  const { changelog } = repo.store;
  const [before, firstNew] = [new Phases(repo), changelog.length];
  return () => {
    const after = new Phases(repo);
    return Array.from({ length: changelog.length }, (_, rev) => toRev(rev))
      .filter((rev) => rev >= firstNew || before.of(rev) !== after.of(rev))
      .map((rev) => ({
        suffix: '-phase',
        details: {
          node: changelog.node(rev),
          phase: phaseName(after.of(rev)),
          oldphase: rev < firstNew ? phaseName(before.of(rev)) : '',
        },
      }));
  };
}
