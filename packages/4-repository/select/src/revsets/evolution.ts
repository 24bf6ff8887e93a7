import { allPredecessors, allSuccessors, hiddenRevs, obsolescenceOf, type RepoView, readMarkers } from '@shoal/history';
import type { RevsetEvolution } from '@shoal/query';

export function revsetEvolution(view: RepoView): RevsetEvolution {
  const { repo } = view;
  return {
    inState(state) {
      const sets = obsolescenceOf(repo);
      if (state === 'extinct') return [...sets.obsolete].filter((rev) => sets.hidden.has(rev) && view.has(rev));
      return [...(state === 'hidden' ? hiddenRevs(repo) : sets[state])].filter((rev) => view.has(rev));
    },
    related(direction, revs) {
      const nodes = revs.map((rev) => repo.store.changelog.node(rev));
      const walk = direction === 'successors' ? allSuccessors : allPredecessors;
      return [...walk(readMarkers(repo), nodes)].flatMap((node) => view.find(node) ?? []);
    },
  };
}
