import { hash } from 'node:crypto';
import { join } from 'node:path';
import { fileVersion, isNode, type Node } from '@shoal/core';
import { declaredBookmarks, Phases, storedPhaseRoots } from '@shoal/history';
import { otherWorkingCopies, type Repo, readLines, splitLine } from '@shoal/repo';
import type { StoreState } from '../log/state.ts';
import { markersExtent } from './markers.ts';

/** Where a server never publishes, all of history is draft. Older drafts are treated as the public changesets are. */
const MOST_DRAFTS = 500;

export function changelogVersion(repo: Repo): string {
  return fileVersion(join(repo.layout.store, '00changelog.i'));
}

export function narrowspecHash({ narrow }: Repo): string | undefined {
  return narrow && hash('sha1', JSON.stringify(narrow.spec));
}

/** `known` is an earlier state, which spares reading the changelog if that has not changed. */
export function readStoreState(repo: Repo, known?: StoreState): StoreState {
  const [version, phaseRoots] = [changelogVersion(repo), storedPhaseRoots(repo).toString('latin1')];
  const { drafts, anchor, unlisted } =
    known?.version === version && known.phaseRoots === phaseRoots ? known : listDrafts(repo);
  return {
    version,
    phaseRoots,
    drafts,
    anchor,
    unlisted,
    markers: markersExtent(repo),
    bookmarks: [...declaredBookmarks(repo)],
    bookmarksElsewhere: bookmarksElsewhere(repo),
  };
}

function listDrafts(repo: Repo): Pick<StoreState, 'drafts' | 'anchor' | 'unlisted'> {
  const { changelog } = repo.store;
  const phases = new Phases(repo);
  const revs = [...phases.unpublished()].slice(-MOST_DRAFTS);
  let [anchor, earlier] = [changelog.tip, revs.length];
  for (; revs[earlier - 1] === anchor; earlier--) anchor--;
  return {
    drafts: revs.map((rev) => [changelog.node(rev), phases.of(rev)]),
    anchor: changelog.node(anchor),
    unlisted: anchor - earlier,
  };
}

function bookmarksElsewhere(repo: Repo): [string, Node][] {
  return otherWorkingCopies(repo.layout).flatMap(({ root, hg }) =>
    readLines(join(hg, 'bookmarks'))
      .map(splitLine)
      .flatMap(([node, name]): [string, Node][] => (isNode(node) ? [[`${root}\n${name}`, node]] : [])),
  );
}
