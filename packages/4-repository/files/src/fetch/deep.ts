/**
 * A stock server builds a blob, with the file's whole ancestry, for each revision. So many revisions of one file cost
 * the square of its history, and it is quicker to take the filelog and make the groups here.
 */
import { encodeGroup } from '@shoal/cache';
import { type Context, type FileKey, ignoringError, type RepoPath, type Rev } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { ancestors, type Filelog } from '@shoal/revlog';
import type { Peer } from '@shoal/wire';
import { canStreamFilelogs, exactPattern, FetchedFilelogs } from './filelogs.ts';
import { groupEntries } from './group-entries.ts';
import { byPath, completeHistory, REVISIONS_IN_GROUP } from './group-requests.ts';
import type { FetchPipeline } from './pipeline.ts';

const FEWEST_REVISIONS = 32;
/** These costs are counted in ancestors, each of which takes a server about 50 µs to put in a blob. */
const STREAM_COST = 20_000;
const BUNDLE_COST_PER_CHANGESET = 6;
const MAX_PATTERN_BYTES = 64 << 10;
/** A pattern may grow to three times its length when it is encoded, and the request has other arguments. */
const ARGUMENT_GROWTH = 4;

/** Fetches those of `keys` for which whole filelogs pay, and returns the others. */
export async function fetchDeepFiles(
  repo: Repo,
  peer: Peer,
  keys: readonly FileKey[],
  pipeline: FetchPipeline,
  askForBlobs: (keys: readonly FileKey[]) => Promise<void>,
  context: Context,
): Promise<readonly FileKey[]> {
  if (keys.length < FEWEST_REVISIONS) return keys;
  const { deep, cost } = chooseDeepFiles(repo, peer, keys);
  if (cost < STREAM_COST) return keys;
  // A stream would bring every tree, and so would a bundle that is not narrow.
  const narrow = repo.store.manifests.hasTrees ? repo.narrow?.spec : undefined;
  using filelogs = new FetchedFilelogs(narrow);
  const paths = [...deep.keys()];
  const bundlePays = cost >= STREAM_COST + BUNDLE_COST_PER_CHANGESET * repo.store.changelog.length;
  const isFetched =
    (!narrow && canStreamFilelogs(peer) && (await filelogs.fetch(peer, 'stream', paths, context))) ||
    (bundlePays && (await filelogs.fetch(peer, 'bundle', paths, context)));
  if (!isFetched) return keys;

  // A filelog has no linknodes. The blobs of the newest revisions bring them for all the others.
  await askForBlobs(
    [...deep].flatMap(([path, wanted]) => headsWithoutHistory(repo, filelogs.filelog(path), path, wanted)),
  );
  await pipeline.install();
  for (const path of paths) await addGroups(repo, filelogs.filelog(path), path, pipeline);
  await pipeline.takeRejected();
  await pipeline.install();
  return keys.filter((key) => !deep.has(key.path) || !repo.files.cache.has(key));
}

/** The files whose blobs would cost most, as many as one request can name. */
function chooseDeepFiles({ files }: Repo, peer: Peer, keys: readonly FileKey[]) {
  const candidates = [...byPath(keys)]
    .filter(([, wanted]) => wanted.length >= FEWEST_REVISIONS)
    // On average a revision has half of the history as its ancestors.
    .map(([path, wanted]) => ({
      path,
      wanted,
      cost: (wanted.length * Math.max(wanted.length, files.cache.historyLength(path))) / 2,
    }))
    .sort((a, b) => b.cost - a.cost);
  const deep = new Map<RepoPath, readonly FileKey[]>();
  let [cost, room] = [0, Math.min(peer.argumentLimit / ARGUMENT_GROWTH, MAX_PATTERN_BYTES)];
  for (const candidate of candidates) {
    room -= exactPattern(candidate.path).length + 1;
    if (room < 0) break;
    deep.set(candidate.path, candidate.wanted);
    cost += candidate.cost;
  }
  return { deep, cost };
}

function headsWithoutHistory({ files }: Repo, filelog: Filelog, path: RepoPath, wanted: readonly FileKey[]): FileKey[] {
  const known = completeHistory(files.cache, path);
  const revs = wanted.flatMap(({ node }) => (known.has(node) ? [] : (filelog.find(node) ?? [])));
  const parents = revs.flatMap((rev) => filelog.parents(rev));
  const covered = new Set(ancestors(filelog, parents));
  return revs.filter((rev) => !covered.has(rev)).map((rev) => ({ path, node: filelog.node(rev) }));
}

/** Adds every revision whose history is known, wanted or not, since a command that reads in batches would ask again. */
async function addGroups({ files }: Repo, filelog: Filelog, path: RepoPath, pipeline: FetchPipeline): Promise<void> {
  const history = completeHistory(files.cache, path);
  const revs: Rev[] = [...history.keys()].flatMap((node) =>
    files.cache.has({ path, node }) ? [] : (filelog.find(node) ?? []),
  );
  revs.sort((a, b) => a - b);
  for (let start = 0; start < revs.length; ) {
    const entries = ignoringError('corrupt', () =>
      groupEntries(filelog, revs.slice(start, start + REVISIONS_IN_GROUP)),
    );
    const [node, ...others] = entries?.map((entry) => entry.node) ?? [];
    if (!entries || !node) return;
    const own = entries.flatMap((entry) => history.get(entry.node) ?? []);
    const blob = Buffer.concat(encodeGroup(path, entries, [{ path, entries: own }]));
    await pipeline.add([{ key: { path, node, others }, blob }], 'group');
    start += entries.length;
  }
}
