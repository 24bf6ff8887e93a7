import { isNode, NULL_REV, type Rev, toRev } from '@shoal/core';
import type { Changelog } from '@shoal/revlog';
import type { RepoView } from '../view/repo-view.ts';
import { branchTip } from './branches.ts';

/** The names that a symbol may be. Each table is asked for only if the earlier ones have no match. */
export interface SymbolTables {
  workingParents(): readonly [Rev, Rev];
  bookmarks(): ReadonlyMap<string, Rev>;
  tags(): Pick<ReadonlyMap<string, Rev>, 'get'>;
  branchHeads(): ReadonlyMap<string, readonly Rev[]>;
}

/**
 * The changeset that `symbol` names, in hg's order of precedence: `.`, `tip` and `null`, a number, a full node, a
 * bookmark, a tag and a branch. `undefined` leaves the caller to try it as the prefix of a node. The number of a filtered
 * changeset gives `'filtered'`, since it must not be tried as a prefix.
 */
export function lookUpSymbol(view: RepoView, tables: SymbolTables, symbol: string): Rev | 'filtered' | undefined {
  if (symbol === 'tip') return view.tip;
  if (symbol === 'null') return NULL_REV;
  const rev = symbol === '.' ? tables.workingParents()[0] : numberedRevision(view.repo.store.changelog, symbol);
  if (rev !== undefined) return view.has(rev) ? rev : 'filtered';
  return (
    (isNode(symbol) ? view.find(symbol) : undefined) ??
    tables.bookmarks().get(symbol) ??
    tables.tags().get(symbol) ??
    branchTip(view.repo, tables.branchHeads().get(symbol))
  );
}

/** As in hg, a negative number counts back from the end of the changelog, whatever is filtered. */
function numberedRevision(changelog: Changelog, symbol: string): Rev | undefined {
  if (!/^(0|-?[1-9]\d*)$/.test(symbol)) return undefined;
  const position = Number(symbol) + (symbol.startsWith('-') ? changelog.length : 0);
  return position >= 0 && position < changelog.length ? toRev(position) : undefined;
}
