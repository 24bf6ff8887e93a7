import {
  type Context,
  comparePaths,
  describeKey,
  type FileKey,
  fileKeyId,
  type Node,
  NULL_NODE,
  type RawText,
  type RepoPath,
  type Rev,
  ShoalError,
} from '@shoal/core';
import { makeDelta } from '@shoal/delta';
import { lfsObjectsOf, readRevisions } from '@shoal/files';
import type { ObjectWithKey } from '@shoal/lfs';
import type { FileRevisions, Repo } from '@shoal/repo';
import { ancestorTest, type Filelog } from '@shoal/revlog';
import type { Changegroup, ChangegroupVersion, RevisionDelta } from '@shoal/wire';
import { revlogDeltas } from './deltas.ts';
import { findLinkRevs, type LinkRevs } from './linkrevs.ts';

export interface GatherOptions {
  /** Version 02 is raised to 03 if there are tree manifests or flags, which only 03 can hold. */
  readonly version: ChangegroupVersion;
  /**
   * Which revisions of shallow files it holds. `own` suits another shallow clone, which fetches the rest from the server.
   * `none` suits this same clone, which keeps its revisions.
   */
  readonly files: 'all' | 'own' | 'none';
}

export interface GatheredChangegroup extends Changegroup {
  /** The LFS objects that its pointers refer to, which are uploaded separately. */
  readonly objects: readonly ObjectWithKey[];
}

const EMPTY = Buffer.alloc(0);

/**
 * Builds the changegroup of `revs`, which ascend, for a repository that has their parents. File revisions that are
 * neither the clone's own nor cached are fetched in one batch.
 */
export async function gatherChangegroup(
  repo: Repo,
  revs: readonly Rev[],
  options: GatherOptions,
  context: Context,
): Promise<GatheredChangegroup> {
  const { changelog, manifests } = repo.store;
  if (manifests.hasTrees && options.version === '01')
    throw new ShoalError('unsupported', 'a repository with tree manifests does not support bundle version 01');
  const version = manifests.hasTrees ? '03' : options.version;
  const going = new Set(revs);
  let walked: { readonly from: Rev; readonly isAncestor: (rev: Rev) => boolean } | undefined;
  const cameEarlier = (key: FileKey, rev: Rev) => {
    const link = linkRevOf(repo, key);
    if (link === undefined || going.has(link)) return false;
    if (walked?.from !== rev) walked = { from: rev, isAncestor: ancestorTest(changelog, [rev]) };
    return walked.isAncestor(link);
  };
  const isWhole = (path: RepoPath) => options.files === 'all' || !repo.files.isShallow(path);
  const wants = (path: RepoPath) => isWhole(path) || (options.files === 'own' && repo.files.local.mayHold(path));
  const links = await findLinkRevs(repo.store, revs, { wants, cameEarlier }, context);
  const deltasOf = (log: Filelog, ofLog: LinkRevs) => [...revlogDeltas(changelog, log, ofLog, version)];
  const files = await gatherFiles(repo, links.files, isWhole, version, context);
  const folders = [...links.folders].map(
    ([path, ofFolder]) => [path, deltasOf(manifests.folderLog(path), ofFolder)] as const,
  );
  const flagged = [...files].flatMap(([path, deltas]) =>
    deltas.flatMap(({ node, flags }) => (flags === 0 ? [] : { path, node })),
  );
  if (flagged[0] && version === '01')
    throw new ShoalError('unsupported', `bundle version 01 cannot hold ${describeKey(flagged[0])}, which has flags`);
  return {
    version: flagged.length > 0 ? '03' : version,
    objects: lfsObjectsOf(flagged.flatMap((key) => repo.files.readStored(key) ?? [])),
    changesets: deltasOf(changelog, new Map(revs.map((rev) => [changelog.node(rev), rev]))),
    manifests: deltasOf(manifests, links.manifests),
    folders: manifests.hasTrees ? new Map(folders) : undefined,
    files,
  };
}

/** The deltas of files, in path order. Of a shallow file that is not wanted whole, only the clone's own revisions go. */
export async function gatherFiles(
  repo: Repo,
  links: ReadonlyMap<RepoPath, LinkRevs>,
  isWhole: (path: RepoPath) => boolean,
  version: ChangegroupVersion,
  context: Context,
): Promise<Map<RepoPath, RevisionDelta[]>> {
  const going = [...links]
    .map(
      ([path, all]) =>
        [path, new Map([...all].filter(([node]) => isWhole(path) || repo.files.isOwn({ path, node })))] as const,
    )
    .filter(([, ofFile]) => ofFile.size > 0)
    .sort(([a], [b]) => comparePaths(a, b));
  const texts = await readShallow(
    repo,
    new Map(going.filter(([path]) => repo.files.isShallow(path))),
    version,
    context,
  );
  return new Map(
    going.map(([path, ofFile]) => [
      path,
      repo.files.isShallow(path)
        ? shallowDeltas(repo, path, ofFile, texts, version)
        : [...revlogDeltas(repo.store.changelog, repo.store.filelog(path), ofFile, version)],
    ]),
  );
}

function linkRevOf({ files, store }: Repo, key: FileKey): Rev | undefined {
  if (files.isShallow(key.path)) {
    const entry = files.local.read(key)?.entry ?? files.cache.historyEntry(key);
    return entry && store.changelog.find(entry.linknode);
  }
  const filelog = store.filelog(key.path);
  return filelog.linkRev(filelog.rev(key.node));
}

/** The texts by `fileKeyId`. Version 01 has no choice of delta base, so there the first parents are needed too. */
async function readShallow(
  repo: Repo,
  files: ReadonlyMap<RepoPath, LinkRevs>,
  version: ChangegroupVersion,
  context: Context,
): Promise<Map<string, RawText>> {
  const texts = new Map<string, RawText>();
  const read = async (keys: readonly FileKey[]) => {
    for await (const [key, { raw }] of readRevisions(repo, keys, context)) texts.set(fileKeyId(key), raw);
  };
  const keys = [...files].flatMap(([path, links]) => [...links.keys()].map((node) => ({ path, node })));
  await read(keys);
  if (version !== '01') return texts;
  const parents = keys.map((key) => ({ path: key.path, node: parentsOf(repo.files, key).p1 }));
  await read(parents.filter((key) => key.node !== NULL_NODE && !texts.has(fileKeyId(key))));
  return texts;
}

/** A revision whose delta base is not available locally is sent whole, which is cheaper than fetching the base. */
function shallowDeltas(
  repo: Repo,
  path: RepoPath,
  links: LinkRevs,
  texts: ReadonlyMap<string, RawText>,
  version: ChangegroupVersion,
): RevisionDelta[] {
  const textOf = (node: Node) =>
    node === NULL_NODE
      ? undefined
      : (texts.get(fileKeyId({ path, node })) ?? repo.files.readStored({ path, node })?.raw);
  const nodes = [...links.keys()];
  return [...links].map(([node, link], index) => {
    const { p1, p2 } = parentsOf(repo.files, { path, node });
    const base = (version === '01' && nodes[index - 1]) || p1;
    const [baseRaw, { flags = 0, bytes = EMPTY } = {}] = [textOf(base), textOf(node)];
    const baseText = version === '01' || (baseRaw?.flags === 0 && flags === 0) ? baseRaw?.bytes : undefined;
    const delta = makeDelta(baseText ?? EMPTY, bytes);
    return {
      node,
      p1,
      p2,
      base: baseText ? base : NULL_NODE,
      linknode: repo.store.changelog.node(link),
      flags,
      delta,
    };
  });
}

/** The parents as a filelog stores them, where a copy's source is not a parent. */
function parentsOf(files: FileRevisions, key: FileKey): { p1: Node; p2: Node } {
  const entry = files.local.read(key)?.entry ?? files.cache.historyEntry(key);
  if (entry) return { p1: entry.copyFrom ? NULL_NODE : entry.p1, p2: entry.p2 };
  throw new ShoalError('io', `the history of ${describeKey(key)} vanished from the cache`, {
    hint: 'run the command again',
  });
}
