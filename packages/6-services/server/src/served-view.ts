import { type Node, NULL_NODE, type Rev } from '@shoal/core';
import {
  bookmarksIn,
  isDivergent,
  lookUpSymbol,
  RepoView,
  resolveTags,
  type SymbolTables,
  tagFiles,
} from '@shoal/history';
import type { Repo } from '@shoal/repo';

/** The history that clients may see: without secret changesets, or without more if `server.view` says so. */
export function servedView(repo: Repo): RepoView {
  const filter = repo.config.get('server.view');
  return new RepoView(repo, filter === 'immutable' || filter === 'base' ? filter : 'served');
}

/** The heads as the protocol lists them: newest first, and the null node if there are none. */
export function headNodes(view: RepoView): Node[] {
  const nodes = view.heads().map((rev) => view.repo.store.changelog.node(rev));
  return nodes.length > 0 ? nodes.reverse() : [NULL_NODE];
}

/** Divergent bookmarks are local to a repository, so clients are not told of them. */
export function servedBookmarks(view: RepoView): Map<string, Rev> {
  return new Map([...bookmarksIn(view)].filter(([name]) => !isDivergent(name)));
}

/** The changesets that a client's `symbol` may name. There are two only for an ambiguous prefix. */
export function lookUpServed(view: RepoView, symbol: string): Rev[] {
  const { repo } = view;
  const tables: SymbolTables = {
    workingParents: () => repo.workingParents(),
    bookmarks: () => servedBookmarks(view),
    tags: () =>
      resolveTags(
        view,
        tagFiles(view).flatMap((key) => repo.files.read(key) ?? []),
      ),
    branchHeads: () => view.branchHeads(),
  };
  const rev = lookUpSymbol(view, tables, symbol);
  if (rev === undefined) return view.findPrefix(symbol);
  return rev === 'filtered' ? [] : [rev];
}
