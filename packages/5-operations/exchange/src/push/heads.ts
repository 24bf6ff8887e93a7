import { type Context, type Node, type Rev, ShoalError, shortNode } from '@shoal/core';
import { dropAncestors, openHeads, visibleView } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { DEFAULT_BRANCH } from '@shoal/revlog';
import { localBookmarks } from './bookmarks.ts';
import { replacedHeads } from './obsolete.ts';

export interface HeadRules {
  readonly allowNewBranch: boolean;
  /** The heads of all that the server will have of this clone's. */
  readonly shared: readonly Rev[];
  /** Heads that a pushed bookmark points to, which are allowed to be new. */
  readonly bookmarked: ReadonlySet<Node | undefined>;
}

const MAX_LISTED = 4;
const NEW_HEAD_HINT = "merge or see 'shoal help push' for details about pushing new heads";

/** Refuses to give the server a new branch, or a branch more heads. Returns the server's heads that `missing` builds on. */
export function checkHeads(
  repo: Repo,
  missing: readonly Rev[],
  remote: ReadonlyMap<string, readonly Node[]>,
  rules: HeadRules,
  context: Context,
): Node[] {
  const { changelog } = repo.store;
  const byBranch = new Map<string, Rev[]>();
  for (const rev of missing) {
    const { branch } = changelog.read(rev);
    const onBranch = byBranch.get(branch) ?? [];
    onBranch.push(rev);
    byBranch.set(branch, onBranch);
  }
  const branches = [...byBranch.keys()].sort();
  if (!rules.allowNewBranch)
    refuseNewBranches(
      repo,
      branches.filter((branch) => !remote.has(branch)),
    );

  return branches.flatMap((branch) => {
    const theirs = remote.get(branch) ?? [];
    const [known, unknown] = [
      theirs.filter((node) => changelog.has(node)),
      theirs.filter((node) => !changelog.has(node)),
    ];
    const revs = new Set(
      [...known.map((node) => changelog.rev(node)), ...(byBranch.get(branch) ?? [])].sort((a, b) => a - b),
    );
    dropAncestors(changelog, revs);
    for (const rev of replacedHeads(repo, [...revs], rules.shared)) revs.delete(rev);
    const after = [...revs].map((rev) => changelog.node(rev));
    if (unknown.length > 0) {
      context.emit({
        kind: 'status',
        text: `remote has heads on branch '${branch}' that are not known locally: ${listNodes(unknown)}`,
      });
    }
    if (theirs.length === 0 && after.length > 1) {
      throw new ShoalError('state', `push creates new branch '${branch}' with multiple heads`, { hint: NEW_HEAD_HINT });
    }
    const [wasHead, isHead] = [new Set(known), new Set(after)];
    const [surplus] = after.filter((node) => !wasHead.has(node) && !rules.bookmarked.has(node)).sort();
    if (surplus && theirs.length > 0 && after.length > known.length) {
      throw new ShoalError('state', `push creates new remote head ${describeHead(repo, surplus, branch)}`, {
        hint: (unknown.length > 0 ? 'pull and ' : '') + NEW_HEAD_HINT,
      });
    }
    return known.filter((node) => !isHead.has(node));
  });
}

function refuseNewBranches(repo: Repo, branches: readonly string[]): void {
  if (branches.length === 0) return;
  const heads = visibleView(repo).branchHeads();
  const closed = branches.filter((branch) => openHeads(repo, heads.get(branch) ?? []).length === 0).length;
  throw new ShoalError(
    'state',
    `push creates new remote branches: ${branches.join(', ')}${closed > 0 ? ` (${closed} closed)` : ''}`,
    {
      hint: "use 'shoal push --new-branch' to create new remote branches",
    },
  );
}

function listNodes(nodes: readonly Node[]): string {
  const listed = nodes.toSorted().slice(0, MAX_LISTED).map(shortNode).join(' ');
  return nodes.length > MAX_LISTED ? `${listed} and ${nodes.length - MAX_LISTED} others` : listed;
}

function describeHead(repo: Repo, node: Node, branch: string): string {
  if (branch !== DEFAULT_BRANCH) return `${shortNode(node)} on branch '${branch}'`;
  const [bookmark] = [...localBookmarks(repo)].flatMap(([name, at]) => (at === node ? name : [])).sort();
  return shortNode(node) + (bookmark === undefined ? '' : ` with bookmark '${bookmark}'`);
}
