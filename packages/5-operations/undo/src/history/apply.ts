/** Each step here does nothing if it is done already, so that `recover` can run them all again. */
import { type Context, type Node, NULL_NODE, shortNode } from '@shoal/core';
import {
  addMarkers,
  declaredBookmarks,
  moveBookmarksElsewhere,
  Phases,
  readBookmarks,
  readMarkers,
  removeMarkers,
  writeBookmarks,
} from '@shoal/history';
import { type HistoryChange, unpackMarkers } from '@shoal/oplog';
import type { Repo } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import { strip } from '@shoal/rewrite';
import { nameSome, refusal } from '../refusal.ts';
import { laterDescendants } from './plan.ts';
import { missingChangesets } from './restore.ts';

/** Whether the part of `change` that one transaction covers is still to be done. */
export function needsTransaction(repo: Repo, change: HistoryChange): boolean {
  const { changelog } = repo.store;
  const [phases, markers, bookmarks] = [new Phases(repo), readMarkers(repo), declaredBookmarks(repo)];
  return (
    missingChangesets(repo, change).length > 0 ||
    change.phases.some(({ node, before }) => changelog.has(node) && phases.of(changelog.rev(node)) === before) ||
    change.bookmarks.some(({ name, before }) => bookmarks.get(name) === before) ||
    unpackMarkers(change.addedMarkers).some((marker) => !markers.has(marker)) ||
    unpackMarkers(change.removedMarkers).some((marker) => markers.has(marker))
  );
}

/** Sets the phases, bookmarks and markers, once the changesets are back. */
export function relabel(repo: Repo, transaction: Transaction, change: HistoryChange): void {
  setPhases(repo, transaction, change);
  const bookmarks = readBookmarks(repo);
  for (const { name, after } of change.bookmarks) {
    const rev = after && repo.store.changelog.find(after);
    if (after && rev === undefined) throw refusal(`bookmark ${name} was on ${shortNode(after)}, which is gone`);
    if (rev === undefined) bookmarks.delete(name);
    else bookmarks.set(name, rev);
  }
  if (change.bookmarks.length > 0) writeBookmarks(repo, transaction, bookmarks);
  removeMarkers(repo, transaction, new Set(unpackMarkers(change.removedMarkers)));
  addMarkers(repo, transaction, unpackMarkers(change.addedMarkers));
}

function setPhases(repo: Repo, transaction: Transaction, change: HistoryChange): void {
  const { changelog } = repo.store;
  const phases = new Phases(repo);
  const wanted = [...change.added, ...change.phases.map(({ node, after }) => [node, after] as const)];
  const revsIn = (phase: number) =>
    wanted.flatMap(([node, own]) => (own === phase ? (changelog.find(node) ?? []) : []));
  const levels = [...new Set(wanted.map(([, phase]) => phase))];
  // A restored changeset must not expose a parent that has become secret since.
  const named = new Set(wanted.map(([node]) => changelog.find(node)));
  const parents = [...named].flatMap((rev) => (rev === undefined ? [] : changelog.parents(rev)));
  const kept =
    change.added.length === 0
      ? []
      : parents.filter((rev) => !named.has(rev)).map((rev) => [rev, phases.of(rev)] as const);
  for (const phase of levels) phases.lower(revsIn(phase), phase);
  for (const phase of levels)
    if (revsIn(phase).some((rev) => phases.of(rev) < phase)) phases.raise(revsIn(phase), phase);
  for (const [rev, phase] of kept) if (phases.of(rev) < phase) phases.raise([rev], phase);
  phases.save(transaction);
}

/** The last step. After a kill, hg may have built on the changesets before `recover` ran, and then they stay. */
export async function removeChangesets(repo: Repo, change: HistoryChange, context: Context): Promise<void> {
  const { changelog } = repo.store;
  const revs = change.removed.flatMap(([node]) => changelog.find(node) ?? []).sort((a, b) => a - b);
  if (revs.length === 0) return;
  if (laterDescendants(repo, revs).length > 0 || repo.workingParents().some((rev) => revs.includes(rev))) {
    const names = nameSome(revs.map((rev) => shortNode(changelog.node(rev))));
    return context.emit({ kind: 'warning', text: `warning: not stripping ${names}, since later work builds on it` });
  }
  const earlier = new Map(change.bookmarksElsewhere.map(({ before, after }) => [before, after]));
  const targets = new Map<Node, Node>();
  for (const rev of revs) {
    const [node, [parent = NULL_NODE]] = [changelog.node(rev), changelog.parentNodes(rev)];
    targets.set(node, earlier.get(node) ?? targets.get(parent) ?? parent);
  }
  moveBookmarksElsewhere(repo, targets);
  await strip(repo, revs, {}, context);
}
