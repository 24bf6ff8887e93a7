/** A file revision leaves the clone's own store once it is public and the file server has it. */
import { blobHistory, encodeRevision, PackInstaller } from '@shoal/cache';
import {
  type Context,
  type FileKey,
  fileKeyId,
  ignoringIoErrors,
  isShoalError,
  type Node,
  type Rev,
} from '@shoal/core';
import { Phases, PUBLIC } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { ancestorTest } from '@shoal/revlog';
import type { RemoteUrl } from '@shoal/wire';
import { ownRevisionsOf } from './linknodes.ts';

/** What an exchange has just shown of a server. */
export interface ServerHistory {
  readonly url: RemoteUrl;
  /** The server has these and their ancestors. */
  readonly heads: readonly Rev[];
}

/**
 * Moves the file revisions of `revs` to the cache, where that is safe. Without `revs`, every blob is looked at, which
 * also finds those that hg has pushed. The caller holds the lock, and has no transaction open.
 */
export async function movePublishedToCache(
  repo: Repo,
  server: ServerHistory,
  revs: Iterable<Rev> | undefined,
  context: Context,
): Promise<void> {
  const { changelog } = repo.store;
  const { local } = repo.files;
  if (!repo.isShallow || local.isEmpty || !isFileServer(repo, server.url)) return;
  const phases = new Phases(repo);
  const isOnServer = ancestorTest(changelog, server.heads);
  const isPublished = (rev: Rev | undefined): rev is Rev =>
    rev !== undefined && phases.of(rev) === PUBLIC && isOnServer(rev);
  const candidates = revs ? [...revs] : [...local.linknodes()].map((node) => changelog.find(node));
  const published = candidates.filter(isPublished).sort((a, b) => a - b);
  const found = await ownRevisionsOf(repo, published, context);
  // Other clones read the cache, so it must not learn a linknode that only this one has.
  const publicLink = (key: FileKey, recorded: Node) =>
    isPublished(changelog.find(recorded)) ? recorded : found.get(fileKeyId(key))?.link;
  const keys = [...found.values()].map(({ key }) => key);
  ignoringIoErrors(() => {
    addToCache(repo, keys, publicLink);
    local.remove(keys);
  });
}

function isFileServer(repo: Repo, url: RemoteUrl): boolean {
  try {
    return repo.fileServer().address === url.address;
  } catch (error) {
    if (isShoalError(error)) return false;
    throw error;
  }
}

/** This only saves a fetch, so a revision that is damaged, or whose history has no public links, is left out. */
function addToCache(
  { files }: Repo,
  keys: readonly FileKey[],
  publicLink: (key: FileKey, recorded: Node) => Node | undefined,
): void {
  using installer = new PackInstaller(files.cache.location);
  for (const key of keys) {
    const blob = files.cache.has(key) ? undefined : files.local.readIfIntact(key);
    if (!blob) continue;
    let isLinked = true;
    const history = blobHistory(blob, key).map(({ path, entries }) => ({
      path,
      entries: entries.map((entry) => {
        const own = { path, node: entry.node };
        const linknode = publicLink(own, entry.linknode) ?? files.cache.historyEntry(own)?.linknode;
        isLinked &&= linknode !== undefined;
        return { ...entry, linknode: linknode ?? entry.linknode };
      }),
    }));
    if (!isLinked) continue;
    const { dataEntry, historySections } = encodeRevision(key, blob.raw, history);
    installer.add(dataEntry, Buffer.concat(historySections));
  }
  installer.flush();
  files.cache.refresh(installer.installed);
}
