/**
 * `shoal serve` sends just what is needed. From a stock server, `narrow_widen` sends every revision of the added files,
 * even to a shallow clone, which needs only the trees and the files that are not shallow. `getbundle` can leave the
 * others out, but sends every changeset again.
 */
import { type Context, checkpoint, pathToText, type RepoPath, toRev } from '@shoal/core';
import {
  type AppliedChangegroup,
  applyChangegroup,
  isAllShallow,
  NOTHING_APPLIED,
  receivesManifests,
} from '@shoal/exchange';
import { narrowSpecOf } from '@shoal/match';
import { type Repo, shallowPatterns } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import type { BundlePart, ChangegroupSection, Peer } from '@shoal/wire';
import type { Comparison } from '../comparison.ts';
import { type NarrowChange, noLongerExcluded } from '../plan.ts';

/** Up to here the changesets take about as many bytes as the files that would be under way when the client hangs up. */
const MOST_CHANGESETS_TO_REPEAT = 1000;
/** A pattern may grow to three times its length when it is encoded, and the request has other arguments. */
const ARGUMENT_GROWTH = 4;
const CHANGESETS_BETWEEN_CHECKPOINTS = 1024;
/** What any server and transport can take as a pattern: printable ASCII without a comma. */
const PLAIN_PATH = /^[ -+\--~]*$/;

interface Request {
  readonly send: () => AsyncIterable<BundlePart>;
  /** Hang up when the files begin. */
  readonly onlyTrees?: boolean;
}

/** Adds the history that the wider narrowspec needs. The transaction already has that narrowspec. */
export async function downloadAdded(
  repo: Repo,
  transaction: Transaction,
  change: NarrowChange,
  comparison: Comparison,
  context: Context,
): Promise<AppliedChangegroup> {
  let { files, revisions } = NOTHING_APPLIED;
  if (comparison.common.length === 0 || !receivesManifests(change.after)) return NOTHING_APPLIED;
  for (const { send, onlyTrees } of await chooseRequests(repo, change, comparison, context)) {
    for await (const part of send()) {
      if (part.type !== 'changegroup') continue;
      const sections = onlyTrees ? untilFiles(part.sections) : part.sections;
      const applied = await applyChangegroup(repo, transaction, { ...part, sections }, context);
      files += applied.files;
      revisions += applied.revisions;
      if (onlyTrees) break;
    }
  }
  return { revs: [], files, revisions };
}

async function chooseRequests(
  repo: Repo,
  change: NarrowChange,
  { peer, common }: Comparison,
  context: Context,
): Promise<Request[]> {
  const before = receivesManifests(change.before) ? change.before.spec : narrowSpecOf([]);
  const after = change.after.spec;
  const shallow = shallowPatterns(repo.config);
  if (peer.widensShallow) {
    const isServed = repo.isShallow && peer.capabilities.remotefilelog;
    return [{ send: () => peer.widen({ before, after, common, ...(isServed && { shallow }) }, context) }];
  }
  const widenTo = (patterns: typeof after) => () => peer.widen({ before, after: patterns, common }, context);
  const reopened = repo.store.manifests.hasTrees ? noLongerExcluded(before, after) : [];
  // A stock server takes the trees below an excluded folder for ones that the client has, so those are asked for apart.
  const onlyReopened = { before: narrowSpecOf(['rootfilesin:']), after: narrowSpecOf(reopened, after.exclude), common };
  const first = reopened.length > 0 ? [{ send: () => peer.widen(onlyReopened, context), onlyTrees: true }] : [];
  // A server without remotefilelog may have file revisions that the file server lacks.
  if (!repo.isShallow || !peer.capabilities.remotefilelog) return [...first, { send: widenTo(after) }];

  const needsTrees = repo.store.manifests.hasTrees || !receivesManifests(change.before);
  const isShort = repo.store.changelog.length <= MOST_CHANGESETS_TO_REPEAT;
  const pullAgain = [{ send: () => peer.getBundle({ heads: common, common: [], shallow, narrow: after }, context) }];
  if (needsTrees && isShort) return pullAgain;
  const whole = await addedFilelogs(repo, change, context);
  if (!canName(peer, whole)) return pullAgain;
  const named = { include: whole.map((path) => `path:${pathToText(path)}`), exclude: [] };
  return [
    ...first,
    ...(needsTrees ? [{ send: widenTo(after), onlyTrees: true }] : []),
    ...(whole.length > 0 ? [{ send: widenTo(named) }] : []),
  ];
}

/** The added files that are not shallow, such as `.hgtags`. */
async function addedFilelogs(repo: Repo, { after, added }: NarrowChange, context: Context): Promise<RepoPath[]> {
  const { files, store } = repo;
  if (isAllShallow(repo, after)) return [];
  const found = new Set<RepoPath>();
  for (let rev = toRev(0); rev < store.changelog.length; rev++) {
    if (rev % CHANGESETS_BETWEEN_CHECKPOINTS === 0) await checkpoint(context.signal);
    for (const path of store.changelog.read(rev).files)
      if (added.matches(path) && !files.isShallow(path)) found.add(path);
  }
  return [...found].sort();
}

function canName(peer: Peer, paths: readonly RepoPath[]): boolean {
  const size = paths.reduce((total, path) => total + `path:${path},`.length, 0);
  return size * ARGUMENT_GROWTH <= peer.argumentLimit && paths.every((path) => PLAIN_PATH.test(path));
}

async function* untilFiles(sections: AsyncIterable<ChangegroupSection>): AsyncGenerator<ChangegroupSection> {
  for await (const section of sections) {
    if (section.kind === 'file') return;
    yield section;
  }
}
