import { checkpoint, comparePaths, type RepoPath, type Rev, ROOT_PATH, type Scope, ShoalError } from '@shoal/core';
import { findLinkRevs, gatherFiles, type LinkRevs, revlogDeltas } from '@shoal/exchange';
import { LFS, type Repo, runHooks } from '@shoal/repo';
import { ancestors, type Changelog, type Filelog, filesWithin } from '@shoal/revlog';
import { CHANGEGROUP_VERSIONS, type ChangegroupVersion, type LazyChangegroup, type RevisionDelta } from '@shoal/wire';
import type { WireCall } from '../call.ts';
import type { RevlogSelection } from './narrow.ts';
import type { ShallowMatcher } from './shallow-matcher.ts';

const CHANGESETS_BETWEEN_CHECKPOINTS = 1000;

export interface ChangegroupRequest {
  /** Ascending. */
  readonly revs: readonly Rev[];
  /** The client has these and their ancestors. */
  readonly common: readonly Rev[];
  readonly version: ChangegroupVersion;
  readonly selection: RevlogSelection;
  /** `undefined` for a client that is not shallow, and so wants every filelog. */
  readonly patterns: ShallowMatcher | undefined;
}

/** Builds a changegroup lazily: each revlog is read only when it is about to be sent. */
export async function makeChangegroup(
  { repo, context }: WireCall,
  { revs, common, version, selection, patterns }: ChangegroupRequest,
): Promise<LazyChangegroup> {
  const { store } = repo;
  const { changelog, manifests } = store;
  await patterns?.prepare(() => touchedFiles(changelog, revs, selection.files, context.signal), context.signal);
  await runHooks(repo, 'preoutgoing', { source: 'serve' }, context);
  const isWhole = patterns?.wantsFilelog ?? (() => true);
  // A shallow clone also sends what its own server may lack.
  const mayOwn = (path: RepoPath) => repo.isShallow && (!repo.files.isShallow(path) || repo.files.local.mayHold(path));
  const links = await findLinkRevs(
    store,
    selection.readsTree(ROOT_PATH) ? revs : [],
    { scope: selection.files, enters: selection.readsTree, wants: (path) => isWhole(path) || mayOwn(path) },
    context,
  );
  const folders = new Map([...links.folders].filter(([path]) => selection.sendsTree(path)));
  const going = new Set(revs);
  const isShared = (rev: Rev): boolean => {
    if (going.has(rev)) return false;
    for (const ancestor of ancestors(changelog, common)) if (ancestor <= rev) return ancestor === rev;
    return false;
  };
  function* logs(
    all: ReadonlyMap<RepoPath, LinkRevs>,
    open: (path: RepoPath) => Filelog,
  ): Generator<[RepoPath, Iterable<RevisionDelta>]> {
    for (const [path, ofLog] of [...all].sort(([a], [b]) => comparePaths(a, b))) {
      const log = open(path);
      const lacking = new Map([...ofLog].filter(([node]) => !isShared(log.linkRev(log.rev(node)))));
      if (lacking.size > 0) yield [path, revlogDeltas(changelog, log, lacking, version)];
    }
  }
  const [first] = revs;
  if (first !== undefined) await runHooks(repo, 'outgoing', { node: changelog.node(first), source: 'serve' }, context);
  return {
    version,
    changesets: revlogDeltas(changelog, changelog, new Map(revs.map((rev) => [changelog.node(rev), rev])), version),
    manifests: selection.sendsTree(ROOT_PATH) ? revlogDeltas(changelog, manifests, links.manifests, version) : [],
    folders: manifests.hasTrees ? logs(folders, (path) => manifests.folderLog(path)) : undefined,
    files: repo.isShallow
      ? await gatherFiles(repo, links.files, isWhole, version, context)
      : logs(links.files, (path) => store.filelog(path)),
  };
}

async function touchedFiles(
  changelog: Changelog,
  revs: readonly Rev[],
  scope: Scope,
  signal: AbortSignal,
): Promise<Set<RepoPath>> {
  const paths = new Set<RepoPath>();
  for (const [index, rev] of revs.entries()) {
    if (index % CHANGESETS_BETWEEN_CHECKPOINTS === 0) await checkpoint(signal);
    for (const path of filesWithin(changelog.read(rev), scope)) paths.add(path);
  }
  return paths;
}

export function chooseVersion(repo: Repo, offered: readonly string[]): ChangegroupVersion {
  const version = CHANGEGROUP_VERSIONS.findLast((candidate) => offered.includes(candidate));
  if (version !== '03' && repo.store.manifests.hasTrees) {
    throw new ShoalError('unsupported', 'no common changegroup version', {
      hint: 'this repository has tree manifests; set experimental.changegroup3',
    });
  }
  if (version !== '03' && repo.requirements.has(LFS))
    throw new ShoalError('unsupported', 'no common changegroup version', {
      hint: 'this repository needs the lfs extension',
    });
  if (!version) throw new ShoalError('unsupported', 'no common changegroup version');
  return version;
}
