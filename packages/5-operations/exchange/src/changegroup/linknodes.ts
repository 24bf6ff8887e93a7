/**
 * Each blob in the clone's own store holds the linknodes of its revision and of that one's ancestors. No journal covers
 * the blobs, and hg's `strip`, `bundle` and `push` abort on a linknode that is not in the changelog. So while any
 * changeset has a revision, its linknode must name one that does.
 */
import { type NewBlob, traceHistory } from '@shoal/cache';
import { type Context, type FileKey, fileKeyId, ignoringIoErrors, type Node, type Rev, toRev } from '@shoal/core';
import { Phases, PUBLIC } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import { findLinkRevs } from './linkrevs.ts';

/**
 * Stores revisions, each linked to its newest changeset as in hg. If one is already stored with a valid linknode, that
 * is replaced only after the transaction commits.
 */
export function storeOwnRevisions(repo: Repo, transaction: Transaction, blobs: Iterable<NewBlob>): void {
  const { local } = repo.files;
  const relinks: [FileKey, Map<Node, Node>][] = [];
  function* unlinked(): Generator<NewBlob> {
    for (const blob of blobs) {
      const old = local.readIfIntact(blob.key);
      if (old?.raw.flags !== blob.raw.flags || !repo.store.changelog.has(old.entry.linknode)) yield blob;
      else relinks.push([blob.key, new Map(blob.ancestry.map(({ node, linknode }) => [node, linknode]))]);
    }
  }
  local.write(unlinked());
  transaction.afterCommit(() => ignoringIoErrors(() => local.relink(relinks)));
}

/**
 * Call this before `stripped`, which ascend, are stripped or rolled back. It links their file revisions to other
 * changesets that have them.
 */
export async function moveLinknodesAwayFrom(repo: Repo, stripped: readonly Rev[], context: Context): Promise<void> {
  const { changelog } = repo.store;
  const { local } = repo.files;
  const gone = new Set(stripped.map((rev) => changelog.node(rev)));
  const stays = (linknode: Node) => !gone.has(linknode) && changelog.has(linknode);
  const keys = [...(await ownRevisionsOf(repo, stripped, context)).values()].map(({ key }) => key);
  if (keys.length === 0) return;
  const paths = new Set(keys.map(({ path }) => path));
  const others = changesetsSincePublicBase(repo, stripped).filter((rev) => !gone.has(changelog.node(rev)));
  const { files } = await findLinkRevs(repo.store, others, { wants: (path) => paths.has(path) }, context);
  const relinks: [FileKey, Map<Node, Node>][] = [];
  for (const key of keys) {
    const rev = files.get(key.path)?.get(key.node);
    const link = rev === undefined ? repo.files.cache.historyEntry(key)?.linknode : changelog.node(rev);
    const old = link && stays(link) ? local.readIfIntact(key)?.entry.linknode : undefined;
    if (link && old && !stays(old)) relinks.push([key, new Map([[key.node, link]])]);
  }
  local.relink(relinks);
}

/**
 * Call this after `revs` have been added. It repairs linknodes in the blobs of their file revisions, which may still
 * name stripped changesets.
 */
export async function repairLinknodes(repo: Repo, revs: readonly Rev[], context: Context): Promise<void> {
  const { changelog } = repo.store;
  const { local } = repo.files;
  const brought = await ownRevisionsOf(repo, revs, context);
  const liveLinkOf = (key: FileKey) => {
    const link = brought.get(fileKeyId(key))?.link;
    const own = local.readIfIntact(key)?.entry.linknode;
    return [own, link, repo.files.cache.historyEntry(key)?.linknode].find((node) => node && changelog.has(node));
  };
  const relinks: [FileKey, Map<Node, Node>][] = [];
  for (const { key } of brought.values()) {
    const blob = local.readIfIntact(key);
    const links = new Map<Node, Node>();
    // Once an ancestor is not in the clone's own store, nor are those before it.
    const ownEntry = (ancestor: FileKey) => (local.has(ancestor) ? blob?.ancestors.get(ancestor.node) : undefined);
    for (const { path, entries } of traceHistory([key], ownEntry)) {
      for (const { node, linknode } of entries) {
        const link = !changelog.has(linknode) && liveLinkOf({ path, node });
        if (link) links.set(node, link);
      }
    }
    if (links.size > 0) relinks.push([key, links]);
  }
  local.relink(relinks);
}

interface Linked {
  readonly key: FileKey;
  readonly link: Node;
}

/** By `fileKeyId`, the revisions of `revs` that are in the clone's own store, each with the first of `revs` that has it. */
export async function ownRevisionsOf(repo: Repo, revs: readonly Rev[], context: Context): Promise<Map<string, Linked>> {
  const { local } = repo.files;
  const found = new Map<string, Linked>();
  if (!repo.isShallow || local.isEmpty) return found;
  const { files } = await findLinkRevs(repo.store, revs, { wants: (path) => local.mayHold(path) }, context);
  for (const [path, links] of files) {
    for (const [node, rev] of links) {
      const key = { path, node };
      if (local.has(key)) found.set(fileKeyId(key), { key, link: repo.store.changelog.node(rev) });
    }
  }
  return found;
}

/**
 * All changesets after the nearest public ancestor of the first of the given ones. Only these can have introduced the
 * same file revisions.
 */
function changesetsSincePublicBase(repo: Repo, [first]: readonly Rev[]): Rev[] {
  if (first === undefined) return [];
  const { changelog } = repo.store;
  const phases = new Phases(repo);
  let [base] = changelog.parents(first);
  while (phases.of(base) !== PUBLIC) [base] = changelog.parents(base);
  return Array.from({ length: changelog.length - base - 1 }, (_, index) => toRev(base + 1 + index));
}
