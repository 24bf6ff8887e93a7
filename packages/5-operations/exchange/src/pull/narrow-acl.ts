import type { Context, Node } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { NARROW_CAPABILITY, type Peer } from '@shoal/wire';
import { patternsToPull, refuseOtherPatterns } from '../changegroup/narrow.ts';

/**
 * Throws if a stock server's `[narrowacl]` allows only other patterns than the clone has. The server says so only after
 * a changegroup, so a clone that got all its history in another way asks for `head` once more.
 */
export async function checkNarrowAcl(repo: Repo, peer: Peer, head: Node, context: Context): Promise<void> {
  // `shoal serve` has no access rules.
  if (!peer.capabilities.wire.has(NARROW_CAPABILITY) || peer.widensShallow) return;
  const { changelog } = repo.store;
  const narrow = repo.narrow?.spec;
  const common = changelog.parentNodes(changelog.rev(head));
  for await (const part of peer.getBundle({ heads: [head], common, shallow: patternsToPull(repo), narrow }, context))
    if (part.type === 'narrow:responsespec') refuseOtherPatterns(narrow, part);
}
