/**
 * Finds the file revision of each changeset that lists a file. For a file that many list, the answers are kept in the
 * derived file `file-nodes/<SHA-1 of the path>`, as pairs:
 *
 *     changeset's node (20)  file's node (20), which is null if the changeset brought no revision
 *
 * A changeset's node fixes its files, so no pair ever goes stale.
 */
import { type FileKey, isNode, NODE_HEX_SIZE, type Node, NULL_NODE, type RepoPath, type Rev } from '@shoal/core';
import { matchFiles } from '@shoal/match';
import { hashPath } from '@shoal/pack';
import { DerivedFile, type Repo } from '@shoal/repo';
import { filesWithin } from '@shoal/revlog';
import type { ChangesetIndex } from '../changeset-index/changeset-index.ts';

type Listed = readonly [FileKey, Rev];

const VERSION = 1;
const PRELOADED_TOGETHER = 256;
/** Reading fewer changesets than this is not worth a file. */
const FEWEST_TO_STORE = 128;
/** More files than this are likely to share their changesets, which are then better read once for all. */
const MAX_SEPARATE_FILES = 16;

/** The revisions of each path come oldest first. */
export function listedRevisions(repo: Repo, index: ChangesetIndex, wanted: readonly RepoPath[]): Listed[] {
  const inside = repo.narrowScope;
  const paths = wanted.filter((path) => inside.matches(path));
  const listing = (some: ReadonlySet<RepoPath>) => [
    ...index.search({ field: 'path', roots: [...some], matches: (path) => some.has(path) }),
  ];
  if (paths.length <= MAX_SEPARATE_FILES)
    return paths.flatMap((path) => ofOneFile(repo, path, listing(new Set([path]))));
  const all = new Set(paths);
  return readListed(repo, all, listing(all));
}

function ofOneFile(repo: Repo, path: RepoPath, revs: readonly Rev[]): Listed[] {
  const { changelog } = repo.store;
  if (revs.length < FEWEST_TO_STORE) return readListed(repo, new Set([path]), revs);
  const file = new DerivedFile<Buffer>(`file-nodes/${hashPath(path)}`, VERSION);
  const stored = parsePairs(file.read(repo.layout));
  const nodes = new Map(revs.map((rev) => [rev, stored.get(changelog.node(rev))]));
  const unknown = revs.filter((rev) => !nodes.get(rev));
  for (const [{ node }, rev] of readListed(repo, new Set([path]), unknown)) nodes.set(rev, node);
  if (unknown.length >= FEWEST_TO_STORE) {
    const pairs = revs.map((rev) => changelog.node(rev) + (nodes.get(rev) ?? NULL_NODE));
    file.write(repo.layout, Buffer.from(pairs.join(''), 'hex'));
  }
  const listed: Listed[] = [];
  for (const [rev, node] of nodes) if (node && node !== NULL_NODE) listed.push([{ path, node }, rev]);
  return listed;
}

function parsePairs(bytes: Buffer | undefined): Map<string, Node> {
  const [hex, pairs] = [bytes?.toString('hex') ?? '', new Map<string, Node>()];
  for (let at = NODE_HEX_SIZE; at < hex.length; at += 2 * NODE_HEX_SIZE) {
    const node = hex.slice(at, at + NODE_HEX_SIZE);
    if (isNode(node)) pairs.set(hex.slice(at - NODE_HEX_SIZE, at), node);
  }
  return pairs;
}

function readListed({ store }: Repo, paths: ReadonlySet<RepoPath>, revs: readonly Rev[]): Listed[] {
  const scope = matchFiles([...paths]);
  const listed: Listed[] = [];
  for (const [index, rev] of revs.entries()) {
    if (index % PRELOADED_TOGETHER === 0) store.changelog.preload(revs.slice(index, index + PRELOADED_TOGETHER));
    const changeset = store.changelog.read(rev);
    const wanted = filesWithin(changeset, scope);
    const nodes = store.manifests.changedNodes(changeset.manifest, wanted);
    for (const [position, path] of wanted.entries()) {
      const node = nodes[position];
      if (node) listed.push([{ path, node }, rev]);
    }
  }
  return listed;
}
