import { NULL_REV, type RepoPath, type Rev } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { commonAncestorHeads, type Manifest } from '@shoal/revlog';

/**
 * Those of the `absent` paths that a changeset with these parents counts as removing. A merge is not counted as
 * removing a file that one side had removed and the other left unchanged.
 */
export function filesRemovedByChangeset(
  repo: Repo,
  [p1, p2]: readonly [Rev, Rev],
  absent: readonly RepoPath[],
): RepoPath[] {
  if (absent.length === 0) return [];
  const [ours, theirs] = [repo.storedManifest(p1), repo.storedManifest(p2)];
  let bases: Manifest[] | undefined;
  return absent.filter((path) => {
    const [kept, keptToo] = [ours.get(path), theirs.get(path)].filter((entry) => entry !== undefined);
    if (!kept || keptToo || p2 === NULL_REV) return kept !== undefined;
    bases ??= commonAncestorHeads(repo.store.changelog, p1, p2).map((rev) => repo.storedManifest(rev));
    const originals = bases.map((base) => base.get(path));
    return originals.length === 0 || originals.some((file) => file?.node !== kept.node || file.flag !== kept.flag);
  });
}
