/** What obsolescence markers forbid and allow in a push. */
import { type Node, type Rev, ShoalError, shortNode } from '@shoal/core';
import { instabilitiesOf, obsolescenceOf, readMarkers } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { ancestors, ancestorTest } from '@shoal/revlog';

/** As in hg, only the heads of what is pushed are looked at. */
export function refuseUnstable(repo: Repo, heads: readonly Rev[]): void {
  const sets = obsolescenceOf(repo);
  for (const rev of heads.toSorted((a, b) => b - a)) {
    const [state] = sets.obsolete.has(rev) ? ['obsolete'] : instabilitiesOf(sets, rev);
    if (state)
      throw new ShoalError('state', `push includes ${state} changeset: ${shortNode(repo.store.changelog.node(rev))}!`);
  }
}

/**
 * Those of a branch's `heads` that the push makes obsolete on the server, with all that only they descend from. `shared`
 * are the heads of what is pushed.
 */
export function replacedHeads(repo: Repo, heads: readonly Rev[], shared: readonly Rev[]): Rev[] {
  const { changelog } = repo.store;
  const { obsolete } = obsolescenceOf(repo);
  const candidates = heads.length > 1 ? heads.filter((rev) => obsolete.has(rev)) : [];
  const isShared = ancestorTest(changelog, shared);
  const isPushed = (node: Node) => changelog.has(node) && isShared(changelog.rev(node));
  const hasPushedMarker = (rev: Rev) => {
    const reached = new Set([changelog.node(rev)]);
    for (const node of reached)
      for (const { successors, parents = [] } of readMarkers(repo).from(node))
        for (const next of successors.length > 0 ? successors : parents) reached.add(next);
    return [...reached].slice(1).some(isPushed);
  };
  return candidates.filter((head) => {
    const { branch } = changelog.read(head);
    const own = [
      ...ancestors(
        changelog,
        [head],
        heads.filter((other) => other !== head),
      ),
    ];
    return own.every((rev) => changelog.read(rev).branch !== branch || (obsolete.has(rev) && hasPushedMarker(rev)));
  });
}
