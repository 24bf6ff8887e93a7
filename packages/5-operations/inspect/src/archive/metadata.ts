/**
 * `.hg_archival.txt` tells build tools which revision an archive holds, in lines of `<name>: <value>`:
 *
 *     repo, node, branch, and then either    tag ...
 *                                      or    latesttag ..., latesttagdistance, changessincelatesttag
 */
import { type Context, type Rev, toRev } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { HistoryView } from '../log/view.ts';
import { LatestTags } from '../templates/latest-tag.ts';

export function archivalText(repo: Repo, rev: Rev, context: Context): Promise<string> {
  const view = new HistoryView(repo, context);
  const tags = new LatestTags(view, () => true);
  return view.needs.settle(() => {
    const latest = tags.of(rev);
    const lines = [`repo: ${view.node(toRev(0))}`, `node: ${view.node(rev)}`, `branch: ${view.changeset(rev).branch}`];
    const isTagged = latest.rev === rev;
    lines.push(...latest.names.map((name) => `${isTagged ? 'tag' : 'latesttag'}: ${name}`));
    if (!isTagged)
      lines.push(`latesttagdistance: ${latest.distance}`, `changessincelatesttag: ${tags.changesSince(latest, rev)}`);
    return `${lines.join('\n')}\n`;
  });
}
