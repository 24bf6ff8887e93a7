import { type Context, type Node, ShoalError } from '@shoal/core';
import type { Peer, RemoteUrl } from '@shoal/wire';

export interface RemoteSelection {
  /** Names as the server knows them. */
  readonly revs?: readonly string[] | undefined;
  readonly branches?: readonly string[] | undefined;
}

/**
 * The heads that a selection, and a `#name` at the end of the URL, ask for. The first is the one to check out. `undefined`
 * stands for everything.
 */
export async function wantedHeads(
  peer: Peer,
  { branch: fragment }: RemoteUrl,
  { revs = [], branches = [] }: RemoteSelection,
  context: Context,
): Promise<Node[] | undefined> {
  const named = fragment ? [...branches, fragment] : branches;
  if (revs.length + named.length === 0) return undefined;
  const [branchMap, ...heads] = await Promise.all([
    named.length > 0 ? peer.branchMap(context) : undefined,
    ...revs.map((rev) => peer.lookup(rev, context)),
  ]);
  for (const name of named) {
    const branchHeads = branchMap?.get(name);
    if (!branchHeads && name !== fragment) throw new ShoalError('not-found', `unknown branch '${name}'`);
    heads.push(...(branchHeads?.toReversed() ?? [await peer.lookup(name, context)]));
  }
  return heads;
}
