import { type Context, type Node, type Rev, shortNode } from '@shoal/core';
import { declaredBookmarks, MarkerSet, markersBelow, Phases, PUBLIC, readMarkers } from '@shoal/history';
import { type HistoryChange, packMarkers, unpackMarkers } from '@shoal/oplog';
import type { Repo, SentToServer } from '@shoal/repo';
import { ancestorTest, descendants } from '@shoal/revlog';
import { refuseToStrand } from '@shoal/rewrite';
import { nameSome, refusal } from '../refusal.ts';

/**
 * Turns `done` round, as far as the present still shows it. It refuses where that would harm later work. `pushes` are
 * those made since.
 */
export function planHistory(
  repo: Repo,
  done: HistoryChange,
  pushes: readonly SentToServer[],
  context: Context,
): HistoryChange {
  const { changelog } = repo.store;
  const [phases, markers, bookmarks] = [new Phases(repo), readMarkers(repo), declaredBookmarks(repo)];
  const phaseOf = (node: Node) => (changelog.has(node) ? phases.of(changelog.rev(node)) : undefined);
  refuseToRemove(repo, done, phases);
  for (const push of pushes) refuseIfSent(repo, done, push);

  for (const { name, before, after } of done.bookmarks) {
    if (bookmarks.get(name) !== after && bookmarks.get(name) !== before)
      context.emit({ kind: 'warning', text: `warning: leaving bookmark ${name}, which has changed since` });
  }
  const turn = <Move extends { before?: unknown; after?: unknown }>(move: Move): Move => ({
    ...move,
    before: move.after,
    after: move.before,
  });
  return {
    added: done.removed.filter(([node]) => !changelog.has(node)),
    removed: done.added.map(([node, phase]) => [node, phaseOf(node) ?? phase]),
    stripped: [],
    sources: done.stripped.map(({ bundle }) => bundle).reverse(),
    phases: done.phases.filter(({ node, after }) => phaseOf(node) === after).map(turn),
    bookmarks: done.bookmarks.filter(({ name, after }) => bookmarks.get(name) === after).map(turn),
    bookmarksElsewhere: done.bookmarksElsewhere.map(turn),
    addedMarkers: packMarkers(unpackMarkers(done.removedMarkers).filter((marker) => !markers.has(marker))),
    removedMarkers: packMarkers(unpackMarkers(done.addedMarkers).filter((marker) => markers.has(marker))),
  };
}

function refuseToRemove(repo: Repo, { added, addedMarkers }: HistoryChange, phases: Phases): void {
  const { changelog } = repo.store;
  const own = new Set(unpackMarkers(addedMarkers).map(({ predecessor }) => predecessor));
  const markers = readMarkers(repo);
  for (const [node, phase] of added) {
    if (!changelog.has(node) || (phase !== PUBLIC && markers.from(node).length > 0 && !own.has(node)))
      throw refusal(`changeset ${shortNode(node)} has been rewritten or stripped since`);
    if (phase !== PUBLIC && phases.of(changelog.rev(node)) === PUBLIC)
      throw refusal(`changeset ${shortNode(node)} has become public since`);
  }
  const leaving = added.map(([node]) => changelog.rev(node));
  const later = laterDescendants(repo, leaving).map((rev) => shortNode(changelog.node(rev)));
  if (later.length > 0) throw refusal(`later changesets build on it: ${nameSome(later)}`);
  refuseToStrand(repo, leaving, 'remove');
}

/** The descendants of `revs` that are not among them. */
export function laterDescendants(repo: Repo, revs: readonly Rev[]): Rev[] {
  const given = new Set(revs);
  return [...descendants(repo.store.changelog, revs)].filter((rev) => !given.has(rev));
}

/** The next pull would bring back what a server has, and an old marker would hide a restored changeset again. */
function refuseIfSent(repo: Repo, done: HistoryChange, { url, heads, withMarkers }: SentToServer): void {
  const { changelog } = repo.store;
  const revs = heads.flatMap((node) => changelog.find(node) ?? []);
  const isOnServer = ancestorTest(changelog, revs);
  const sent = [
    ...done.added.flatMap(([node, phase]) => (phase === PUBLIC ? [] : node)),
    ...done.phases.flatMap(({ node, after }) => (after === PUBLIC && changelog.has(node) ? node : [])),
  ].find((node) => isOnServer(changelog.rev(node)));
  if (sent) throw refusal(`changeset ${shortNode(sent)} has been pushed to ${url}`);
  const payload = withMarkers && done.addedMarkers ? markersBelow(repo, revs) : undefined;
  const exchanged = payload && new MarkerSet(payload, 'markers');
  if (exchanged && unpackMarkers(done.addedMarkers).some((marker) => exchanged.has(marker)))
    throw refusal(`its obsolescence markers have been pushed to ${url}`);
}
