/** Unlike a server's reply, a changegroup from `hg bundle` does not say whether its manifests are trees. */
import { type Context, NULL_NODE } from '@shoal/core';
import { type Repo, shallowPatterns, TREE_MANIFESTS } from '@shoal/repo';
import type { ChangegroupPart, Peer } from '@shoal/wire';

/** `part`, with the server's word on that. */
export async function withManifestKind(
  repo: Repo,
  peer: Peer,
  part: ChangegroupPart,
  context: Context,
): Promise<ChangegroupPart> {
  if (part.treeManifest || part.version !== '03') return part;
  const offer = peer.streamOffer({ shallow: false });
  if (offer.possible) return { ...part, treeManifest: offer.requirements.includes(TREE_MANIFESTS) };

  // A server that has no stream tells only in a changegroup, so it is asked for the start of the smallest.
  const [changelog, laterSections] = await takeFirst(part.sections);
  if (!changelog) return part;
  const [root, laterDeltas] = await takeFirst(changelog.deltas);
  const deltas = root ? withFirst(root, laterDeltas) : laterDeltas;
  const whole = { ...part, sections: withFirst({ ...changelog, deltas }, laterSections) };
  const [isKnown] = root ? await peer.known([root.node], context) : [];
  if (!root || !isKnown) return whole;
  const shallow = repo.isShallow ? shallowPatterns(repo.config) : undefined;
  for await (const sample of peer.getBundle({ heads: [root.node], common: [NULL_NODE], shallow }, context))
    if (sample.type === 'changegroup') return { ...whole, treeManifest: sample.treeManifest };
  return whole;
}

async function takeFirst<Item>(items: AsyncIterable<Item>): Promise<[Item | undefined, AsyncIterable<Item>]> {
  const iterator = items[Symbol.asyncIterator]();
  const first = await iterator.next();
  return [first.done ? undefined : first.value, { [Symbol.asyncIterator]: () => iterator }];
}

async function* withFirst<Item>(first: Item, rest: AsyncIterable<Item>): AsyncGenerator<Item> {
  yield first;
  yield* rest;
}
