/**
 * `.hg_archival.txt` tells build tools which revision an archive holds, in lines of `<name>: <value>`:
 *
 *     repo, node, branch, and then either    tag ...
 *                                      or    latesttag ..., latesttagdistance, changessincelatesttag
 */
import { type Context, type Rev, toRev } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { LogContext } from '../log/context.ts';
import { LatestTags } from '../templates/latest-tag.ts';

export function archivalText(repo: Repo, rev: Rev, context: Context): Promise<string> {
  const log = new LogContext(repo, context);
  const tags = new LatestTags(log, () => true);
  return log.fetchQueue.evaluate(() => {
    const latest = tags.of(rev);
    const lines = [`repo: ${log.node(toRev(0))}`, `node: ${log.node(rev)}`, `branch: ${log.changeset(rev).branch}`];
    const isTagged = latest.rev === rev;
    lines.push(...latest.names.map((name) => `${isTagged ? 'tag' : 'latesttag'}: ${name}`));
    if (!isTagged)
      lines.push(`latesttagdistance: ${latest.distance}`, `changessincelatesttag: ${tags.changesSince(latest, rev)}`);
    return `${lines.join('\n')}\n`;
  });
}
