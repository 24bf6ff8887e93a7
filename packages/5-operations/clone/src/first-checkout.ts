import { moveAndReport } from '@shoal/checkout';
import type { Context, Node } from '@shoal/core';
import type { StagedFiles } from '@shoal/files';
import { branchTip, readBookmarks, setActiveBookmark, visibleView } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { DEFAULT_BRANCH } from '@shoal/revlog';

export async function firstCheckout(
  repo: Repo,
  node: Node | undefined,
  name: string | undefined,
  context: Context,
  staged?: StagedFiles,
): Promise<void> {
  const { changelog } = repo.store;
  const bookmarks = readBookmarks(repo);
  const asked = node && changelog.find(node);
  const followsAt = asked === undefined && bookmarks.has('@');
  const target =
    asked ??
    bookmarks.get('@') ??
    branchTip(repo, visibleView(repo).branchHeads().get(DEFAULT_BRANCH)) ??
    visibleView(repo).tip;
  const { branch } = changelog.read(target);
  const where = followsAt ? `bookmark @${branch === DEFAULT_BRANCH ? '' : ` on branch ${branch}`}` : `branch ${branch}`;
  context.emit({ kind: 'status', text: `updating to ${where}` });
  await moveAndReport(repo, target, 'keep', context, { staged });
  const active = followsAt ? '@' : name;
  if (active !== undefined && bookmarks.has(active)) setActiveBookmark(repo, active);
}
