/**
 * In a shallow clone, hg 7.1 stores the merge of a renamed file without its second parent, which its node still hashes.
 * Its bundles lack that parent too. It is the file's revision in one of the two parents of the merge.
 */
import { type FileKey, type Node, NULL_REV, type Rev, toRev } from '@shoal/core';
import type { Store } from '@shoal/revlog';

/** The nodes that the lost parent of `key` may be, likeliest first. Only the hash tells which it is. */
export function* secondParentCandidates(store: Store, { path }: FileKey, linknode: Node): Generator<Node> {
  const { changelog, manifests } = store;
  for (const rev of likelyLinks(store, linknode)) {
    const parents = changelog.parents(rev);
    if (parents[1] === NULL_REV || !changelog.read(rev).files.includes(path)) continue;
    for (const parent of parents) {
      const entry = manifests.read(changelog.read(parent).manifest).get(path);
      if (entry) yield entry.node;
    }
  }
}

/**
 * The linked changeset comes first, and then all others. hg does not update the linknode when it strips that changeset,
 * though another may have the same revision.
 */
function* likelyLinks({ changelog }: Store, linknode: Node): Generator<Rev> {
  const link = changelog.find(linknode);
  if (link !== undefined) yield link;
  for (let rev = changelog.length - 1; rev >= 0; rev--) if (rev !== link) yield toRev(rev);
}
