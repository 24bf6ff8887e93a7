import { moveAndReport } from '@shoal/checkout';
import { type Context, isShoalError, type Node, shortNode, withHint } from '@shoal/core';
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
  await moveAndReport(repo, target, 'keep', context, { staged }).catch((error: unknown) => {
    if (!isShoalError(error) || !error.hgFeature) throw error;
    // The clone exists by now, so hg can take over only its checkout.
    const update = `hg update ${shortNode(changelog.node(target))}`;
    throw withHint(error, `the clone has its history but no files; run '${update}' in it`);
  });
  const active = followsAt ? '@' : name;
  if (active !== undefined && bookmarks.has(active)) setActiveBookmark(repo, active);
}
