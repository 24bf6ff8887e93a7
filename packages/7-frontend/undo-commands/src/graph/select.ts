import { ignoringError, NULL_REV, type Rev } from '@shoal/core';
import { ARCHIVED, defaultUser, obsolescenceOf, Phases, PUBLIC, RepoView, readBookmarks } from '@shoal/history';
import type { GraphEdge } from '@shoal/inspect';
import type { Repo } from '@shoal/repo';
import { ancestorTest } from '@shoal/revlog';

export interface Interests {
  /** The parents of this working copy, and then those of the others. */
  readonly checkedOut: readonly Rev[];
  readonly branch: string;
  /** Changesets that count as gone. */
  readonly without: ReadonlySet<Rev>;
  readonly everyone: boolean;
}

export interface Smartlog {
  /** Newest first. */
  readonly revs: readonly Rev[];
  readonly edgesOf: (rev: Rev) => GraphEdge[];
}

/** It reads no public changeset but those that it returns. */
export function selectSmartlog(repo: Repo, { checkedOut, branch, without, everyone }: Interests): Smartlog {
  const { changelog } = repo.store;
  const phases = new Phases(repo);
  const { obsolete } = obsolescenceOf(repo);
  const isAlive = (rev: Rev) => repo.resources.showsHidden || (!obsolete.has(rev) && phases.of(rev) < ARCHIVED);
  const isWanted = everyone ? () => true : authorTest(repo);
  const drafts = [...phases.unpublished()].filter((rev) => isAlive(rev) && isWanted(rev));
  const marked = [...checkedOut, ...readBookmarks(repo).values(), publicHead(repo, phases, branch, without)];
  const shown = new Set([...drafts, ...marked].filter((rev) => !without.has(rev)));
  for (const rev of shown)
    if (phases.of(rev) !== PUBLIC) for (const parent of changelog.parents(rev)) shown.add(parent);
  shown.delete(NULL_REV);

  const revs = [...shown].sort((a, b) => b - a);
  const published = revs.filter((rev) => phases.of(rev) === PUBLIC);
  const edgesOf = (rev: Rev): GraphEdge[] => {
    const parents = changelog.parents(rev).filter((parent) => parent !== NULL_REV);
    const direct = parents.filter((parent) => shown.has(parent)).sort((a, b) => a - b);
    const [unshown] = parents.filter((parent) => !shown.has(parent));
    const edges = direct.map((to): GraphEdge => ({ kind: 'direct', to }));
    if (unshown === undefined) return edges;
    const isBelow = ancestorTest(
      changelog,
      parents.filter((parent) => !shown.has(parent)),
    );
    const to = published.find((other) => other < rev && isBelow(other));
    if (to === undefined) return edges.length > 0 ? edges : [{ kind: 'dangling', to: unshown }];
    return direct.includes(to) ? edges : [...edges, { kind: 'indirect', to }];
  };
  return { revs, edgesOf };
}

/** Authors are compared by their address, if they have one. Without a user name, every draft counts. */
function authorTest(repo: Repo): (rev: Rev) => boolean {
  const addressOf = (user: string) => (/<([^>]+)>/.exec(user)?.[1] ?? user).trim().toLowerCase();
  const user = ignoringError('input', () => defaultUser(repo.config, { emit: () => {} }));
  return (rev) => user === undefined || addressOf(repo.store.changelog.read(rev).user) === addressOf(user);
}

/** The newest public changeset at or below a head of the branch, or of `default` if the branch has no changeset yet. */
function publicHead(repo: Repo, phases: Phases, branch: string, without: ReadonlySet<Rev>): Rev {
  const branches = new RepoView(repo, 'all').branchHeads();
  const reached = new Set(branches.get(branch) ?? branches.get('default'));
  let newest = NULL_REV;
  for (const rev of reached) {
    if (phases.of(rev) !== PUBLIC || without.has(rev))
      for (const parent of repo.store.changelog.parents(rev)) reached.add(parent);
    else if (rev > newest) newest = rev;
  }
  return newest;
}
