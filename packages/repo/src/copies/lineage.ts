import { traceHistory } from '@shoal/cache';
import { type Context, copySource, type FileKey, NULL_REV, type Rev } from '@shoal/core';
import { ancestors } from '@shoal/revlog';
import { ensureFiles, fetchFiles } from '../files/fetch.ts';
import type { Repo } from '../repo.ts';

/** A file revision, and the changeset that brought it. */
type Linked = readonly [FileKey, Rev];

/** For each of `keys`, that revision and all that it descends from, through copies too, newest first. One fetch. */
export async function lineages(repo: Repo, keys: readonly FileKey[], context: Context): Promise<FileKey[][]> {
  await ensureFiles(repo, keys, context);
  const found = keys.map((key) => lineage(repo, key));
  const damaged = keys.filter((_, index) => found[index]?.length === 0);
  if (damaged.length === 0) return found;
  await fetchFiles(repo, damaged, context);
  return keys.map((key) => lineage(repo, key));
}

function lineage(repo: Repo, key: FileKey): FileKey[] {
  const others = linkedAncestors(repo, key);
  const itself = others.splice(0, 1);
  return [...itself, ...others.sort(([, a], [, b]) => b - a)].map(([ancestor]) => ancestor);
}

/** `key` comes first. */
function linkedAncestors(repo: Repo, key: FileKey): Linked[] {
  if (!repo.files.isShallow(key.path)) return fromFilelog(repo, key);
  const known = new Map(repo.files.ancestry(key, new Map()).map((entry) => [entry.node, entry]));
  return traceHistory(key, ({ node }) => known.get(node)).flatMap(({ path, entries }) =>
    entries.map(({ node, linknode }): Linked => [{ path, node }, repo.store.changelog.find(linknode) ?? NULL_REV]),
  );
}

function fromFilelog(repo: Repo, { path, node }: FileKey): Linked[] {
  const filelog = repo.store.filelog(path);
  return [...ancestors(filelog, [filelog.rev(node)])].flatMap((rev): Linked[] => {
    const source = filelog.parents(rev).includes(NULL_REV) ? copySource(filelog.text(rev)) : undefined;
    return [
      [{ path, node: filelog.node(rev) }, filelog.linkRev(rev)],
      ...(source ? linkedAncestors(repo, source) : []),
    ];
  });
}
