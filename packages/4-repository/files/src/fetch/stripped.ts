/** Tells which file revisions a server lacks because it no longer has their changesets, as after a strip. */
import { type Context, type FileKey, fileKeyId, isShoalError, type Node, toRev } from '@shoal/core';
import type { Store } from '@shoal/revlog';
import type { Peer } from '@shoal/wire';

/** What is stripped is recent, and to read all of a large history would hold up the error for minutes. */
const MAX_CHANGESETS = 10_000;

/** The ids of those `keys` that came only with changesets that the server does not know, each with such a changeset. */
export async function findStrippedKeys(
  { changelog, manifests }: Store,
  peer: Peer,
  keys: readonly FileKey[],
  context: Context,
): Promise<Map<string, Node>> {
  const [paths, ids] = [new Set(keys.map(({ path }) => path)), new Set(keys.map(fileKeyId))];
  const brought = new Map<Node, string[]>();
  for (let index = Math.max(changelog.length - MAX_CHANGESETS, 0); index < changelog.length; index++) {
    const { files, manifest } = changelog.read(toRev(index));
    const touched = files.filter((path) => paths.has(path));
    if (touched.length === 0) continue;
    const nodes = manifests.changedNodes(manifest, touched);
    const own = touched.flatMap((path, at) => (nodes[at] ? fileKeyId({ path, node: nodes[at] }) : []));
    if (own.some((id) => ids.has(id))) brought.set(changelog.node(toRev(index)), own);
  }
  const known = await peer.known([...brought.keys()], context).catch((error: unknown) => {
    if (!isShoalError(error, 'network', 'remote', 'unsupported')) throw error;
    return [];
  });
  const changesets = [...brought];
  const held = new Set(changesets.flatMap(([, own], at) => (known[at] === false ? [] : own)));
  return new Map(changesets.flatMap(([node, own]) => own.flatMap((id) => (held.has(id) ? [] : [[id, node] as const]))));
}
