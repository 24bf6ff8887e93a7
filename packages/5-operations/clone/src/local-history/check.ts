import { type Context, type Rev, ShoalError, timedCheckpoint, toRev } from '@shoal/core';
import { findLinkRevs, type LinkRevs } from '@shoal/exchange';
import type { Filelog, Revlog, Store } from '@shoal/revlog';
import { filelogName, folderLogName, type WantedRevlogs } from './extent.ts';
import { CHANGELOG, MANIFEST } from './source.ts';

/** The revisions of a revlog, from `first` up to `end`, that no digest has covered. */
export interface UncheckedRange {
  readonly first: number;
  readonly end: number;
}

/**
 * Hashes each unchecked revision, and makes sure that they are all that the unchecked changesets need, and no more. The
 * server has confirmed the heads, so the nodes then prove the rest.
 */
export async function checkRevisions(
  store: Store,
  unchecked: ReadonlyMap<string, UncheckedRange>,
  wanted: WantedRevlogs,
  context: Context,
): Promise<void> {
  const { changelog, manifests } = store;
  const pause = timedCheckpoint(context.signal);
  const left = new Map(unchecked);
  const damaged = (name: string) => new ShoalError('corrupt', `${name} does not match the changesets`);
  const checkTexts = async (name: string, log: Filelog | Revlog): Promise<Rev[]> => {
    const { first = 0, end = 0 } = unchecked.get(name) ?? {};
    const revs = Array.from({ length: end - first }, (_, index) => toRev(first + index));
    for (const rev of revs) {
      await pause();
      const { length } = log.raw(rev).bytes;
      if ('size' in log && log.size(rev) !== length) throw damaged(name);
    }
    return revs;
  };
  const checkLinks = (name: string, log: Filelog | Revlog, links: LinkRevs) => {
    const { first = log.length, end = log.length } = unchecked.get(name) ?? {};
    let found = 0;
    for (const [node, link] of links) {
      const rev = log.rev(node);
      if (rev < first) continue;
      if (log.linkRev(rev) !== link) throw damaged(name);
      found++;
    }
    if (found !== end - first) throw damaged(name);
    left.delete(name);
  };

  const revs = await checkTexts(CHANGELOG, changelog);
  if (revs.some((rev) => changelog.linkRev(rev) !== rev)) throw damaged(CHANGELOG);
  left.delete(CHANGELOG);
  await checkTexts(MANIFEST, manifests);
  const links = await findLinkRevs(store, revs, { wants: wanted.file }, context);
  checkLinks(MANIFEST, manifests, links.manifests);
  const checkOther = async (name: string, log: Filelog | Revlog, ofLog: LinkRevs) => {
    checkLinks(name, log, ofLog);
    await checkTexts(name, log);
  };
  for (const [folder, ofLog] of links.folders)
    await checkOther(folderLogName(folder), manifests.folderLog(folder), ofLog);
  for (const [path, ofLog] of links.files) await checkOther(filelogName(path), store.filelog(path), ofLog);
  for (const name of left.keys()) throw damaged(name);
}
