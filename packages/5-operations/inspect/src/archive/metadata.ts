/**
 * `.hg_archival.txt` tells build tools which revision an archive holds, in lines of `<name>: <value>`:
 *
 *     repo, node, branch, and then either    tag ...
 *                                      or    latesttag ..., latesttagdistance, changessincelatesttag
 */
import { type Context, type Rev, toRev } from '@shoal/core';
import { WORKING_REV } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { hasChanges, workingStatus } from '@shoal/status';
import { LogContext } from '../log/context.ts';
import { LatestTags } from '../templates/latest-tag.ts';

export async function archivalText(repo: Repo, rev: Rev, context: Context): Promise<string> {
  const isWorking = rev === WORKING_REV;
  const isDirty = isWorking && hasChanges(await workingStatus(repo, {}, context));
  const named = isWorking ? repo.workingParents()[0] : rev;
  const log = new LogContext(repo, context);
  const tags = new LatestTags(log, () => true);
  return log.fetchQueue.evaluate(() => {
    const latest = tags.of(rev);
    const lines = [
      `repo: ${log.node(toRev(0))}`,
      `node: ${log.node(named)}${isDirty ? '+' : ''}`,
      `branch: ${log.changeset(rev).branch}`,
    ];
    const isTagged = latest.rev === rev;
    lines.push(...latest.names.map((name) => `${isTagged ? 'tag' : 'latesttag'}: ${name}`));
    if (!isTagged)
      lines.push(`latesttagdistance: ${latest.distance}`, `changessincelatesttag: ${tags.changesSince(latest, rev)}`);
    return `${lines.join('\n')}\n`;
  });
}
