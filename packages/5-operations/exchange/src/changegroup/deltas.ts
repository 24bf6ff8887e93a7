import { NULL_REV, type Rev } from '@shoal/core';
import type { Changelog, Filelog } from '@shoal/revlog';
import type { ChangegroupVersion, RevisionDelta } from '@shoal/wire';
import type { LinkRevs } from './linkrevs.ts';

/** The revisions of one revlog as a changegroup has them. A stored delta goes as it is if the receiver has its base. */
export function* revlogDeltas(
  changelog: Changelog,
  log: Filelog,
  links: LinkRevs,
  version: ChangegroupVersion,
): Generator<RevisionDelta> {
  const ordered = [...links].map(([node, link]) => ({ node, link, rev: log.rev(node) })).sort((a, b) => a.rev - b.rev);
  let previous: Rev | undefined;
  for (const { node, link, rev } of ordered) {
    const [parent] = log.parents(rev);
    const flags = log.flags(rev);
    const stored = version === '01' || flags !== 0 ? undefined : log.storedDelta(rev);
    const isUsable = stored && (stored.base === parent || links.has(log.node(stored.base)));
    const usual = version === '01' ? (previous ?? parent) : isUsable ? stored.base : parent;
    // A revision with flags is sent whole, because the receiver may store that node with other flags and so as other
    // bytes. Changesets are sent whole because they differ too much for deltas to help.
    const isWhole = version !== '01' && ((flags | log.flags(usual)) !== 0 || log === changelog);
    const base = isWhole ? NULL_REV : usual;
    const delta = stored?.base === base ? stored.delta : log.deltaFrom(base, rev);
    const [p1, p2] = log.parentNodes(rev);
    yield { node, p1, p2, base: log.node(base), linknode: changelog.node(link), flags, delta };
    previous = rev;
  }
}
