import { type Context, type Node, ShoalError, timedCheckpoint, toRev } from '@shoal/core';
import { findLinkRevs, type LinkRevs, revlogDeltas } from '@shoal/exchange';
import type { Filelog, Store, Transaction } from '@shoal/revlog';
import type { UncheckedRange } from './check.ts';
import { filelogName, folderLogName, type WantedRevlogs } from './extent.ts';
import { CHANGELOG, MANIFEST } from './source.ts';

export interface Tail {
  readonly from: Store;
  readonly to: Store;
  /** In the order in which they are to be added. */
  readonly nodes: readonly Node[];
  readonly wanted: WantedRevlogs;
}

/**
 * Adds changesets that cannot be copied in place, because the source has others before them that are not taken. Their
 * revisions join `unchecked`.
 */
export async function addTail(
  transaction: Transaction,
  { from, to, nodes, wanted }: Tail,
  unchecked: Map<string, UncheckedRange>,
  context: Context,
): Promise<void> {
  const pause = timedCheckpoint(context.signal);
  const add = async (name: string, logOf: (store: Store) => Filelog, links: LinkRevs) => {
    const log = logOf(to);
    const first = unchecked.get(name)?.first ?? log.length;
    for (const delta of revlogDeltas(from.changelog, logOf(from), links, '03')) {
      await pause();
      if (delta.flags !== 0) throw new ShoalError('unsupported', `${name} has a revision with flags`);
      const linkRev = name === CHANGELOG ? toRev(log.length) : to.changelog.rev(delta.linknode);
      log.addDelta(transaction, { ...delta, linkRev });
    }
    if (first < log.length) unchecked.set(name, { first, end: log.length });
  };
  const changesets = new Map(nodes.map((node) => [node, from.changelog.rev(node)]));
  const links = await findLinkRevs(from, [...changesets.values()], { wants: wanted.file }, context);
  await add(CHANGELOG, ({ changelog }) => changelog, changesets);
  await add(MANIFEST, ({ manifests }) => manifests, links.manifests);
  for (const [folder, ofLog] of links.folders)
    await add(folderLogName(folder), ({ manifests }) => manifests.folderLog(folder), ofLog);
  for (const [path, ofLog] of links.files) await add(filelogName(path), (store) => store.filelog(path), ofLog);
}
