/**
 * `hg clone --narrow --depth`, and any narrow clone of a server that serves ellipses, has changesets whose parents are not
 * those that their nodes hash. No requirement tells of that, only a flag on each such changeset.
 */
import { ELLIPSIS_FLAG, ignoringError, type Node, ShoalError, shortNode, toRev } from '@shoal/core';
import { DerivedFile } from './derived.ts';
import type { Repo } from './repo.ts';

/** The last changeset that was looked at. It and all before it are whole. */
const CHECKED = new DerivedFile<readonly [rev: number, node: Node]>('no-ellipses', 1);
/** Looking at fewer changesets than this is not worth a file. */
const FEWEST_TO_STORE = 1000;

/** A damaged changelog is left for the command to report, which may be the one that repairs it. */
export function refuseEllipses(repo: Repo): void {
  if (repo.isNarrow) ignoringError('corrupt', () => checkChangelog(repo));
}

function checkChangelog({ layout, store: { changelog } }: Repo): void {
  const [last, node] = CHECKED.read(layout) ?? [];
  const first = last !== undefined && last < changelog.length && changelog.node(toRev(last)) === node ? last + 1 : 0;
  for (let rev = toRev(first); rev < changelog.length; rev++) {
    if (!(changelog.flags(rev) & ELLIPSIS_FLAG)) continue;
    const name = shortNode(changelog.node(rev));
    throw new ShoalError('unsupported', `shoal does not support ellipsis clones, and ${name} is an ellipsis revision`, {
      hint: 'use hg in this clone, or make a narrow clone without --depth from a server that does not serve ellipses',
      hgFeature: 'ellipsis clones',
    });
  }
  if (changelog.length - first >= FEWEST_TO_STORE)
    CHECKED.write(layout, [changelog.tip, changelog.node(changelog.tip)]);
}
