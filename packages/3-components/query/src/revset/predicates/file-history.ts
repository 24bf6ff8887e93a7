/** Predicates that follow a file's own history. */
import { type Node, type RepoPath, type Rev, toRev } from '@shoal/core';
import type { Matcher } from '@shoal/match';
import type { ManifestEntry } from '@shoal/revlog';
import { allRevisions, lazySet } from '../model/lazy-sets.ts';
import { type RevsetRepo, WORKING_REV } from '../model/repo.ts';
import { RevSet } from '../model/set.ts';
import { FileWalk, withAncestors } from '../walks/file-walk.ts';
import { ancestorSet, parentRevsOf } from '../walks/graph.ts';
import type { PredicateCall, Predicates } from './call.ts';

export const FILE_HISTORY_PREDICATES: Predicates = {
  filelog: { parameters: ['pattern'], select: inFilelog },
  follow: { parameters: ['file', 'startrev'], select: follow },
};

export function matchingEntries(repo: RevsetRepo, rev: Rev, matcher: Matcher): ManifestEntry[] {
  const manifest = repo.files.manifest(rev);
  const entries = matcher.roots.flatMap((root) => manifest.get(root) ?? [...manifest.entries(root, matcher)]);
  return entries.filter(({ path }) => matcher.matches(path));
}

function follow(call: PredicateCall): RevSet {
  const { repo } = call;
  const [parent] = repo.workingParents();
  const starts = call.has('startrev') ? call.set('startrev') : RevSet.of([parent]);
  if (!call.has('file')) return ancestorSet(repo, starts);

  const matcherAt = repo.files.matcher(call.text('file'), 'path');
  const files = new FileWalk(repo, starts);
  for (const start of starts) {
    const rev = start === WORKING_REV ? parent : start;
    for (const entry of matchingEntries(repo, rev, matcherAt(call.has('startrev') ? start : WORKING_REV))) {
      const version = repo.files.fileRevision(entry);
      if (version) files.visit(version, rev);
    }
  }
  function* walk(): Generator<Rev> {
    for (const [rev, versions] of files) {
      yield rev;
      for (const { parents } of versions) for (const version of parents) files.visit(version, rev);
    }
  }
  return lazySet(walk(), 'descending', (repo.tip() + 1) / 2).reversed();
}

/** The changesets that introduced a revision of the files, on any branch. It needs no network. */
function inFilelog(call: PredicateCall): RevSet {
  const { repo } = call;
  const pattern = call.text('pattern');
  const plain = repo.files.plainPath(pattern);
  const paths = plain === undefined ? repo.files.tracked(repo.files.matcher(pattern, 'glob')(WORKING_REV)) : [plain];
  const logs = new Map(paths.map((path) => [path, new LinkRevFinder(repo, path)]));
  return allRevisions(repo).filterLast((rev) => repo.changeset(rev).files.some((path) => logs.get(path)?.has(rev)));
}

/** Works out which changesets a file's filelog would link to, in a clone that has no filelog. */
class LinkRevFinder {
  /**
   * The linkrevs in the cached history of the file at the tip and at the working parent. They answer most tests before
   * a manifest is read.
   */
  private links: Set<Rev | undefined> | undefined;
  private readonly firstWith = new Map<Node, Rev>();
  private scanned = 0;

  constructor(
    private readonly repo: RevsetRepo,
    private readonly path: RepoPath,
  ) {}

  /** The changeset `rev` must list the file as changed. */
  has(rev: Rev): boolean {
    const { repo, path } = this;
    this.links ??= this.cachedLinks();
    if (this.links.has(rev)) return true;
    const node = this.nodeIn(rev);
    if (node === undefined || parentRevsOf(repo, rev).some((parent) => this.nodeIn(parent) === node)) return false;
    return (repo.files.cachedFileRevision({ path, node })?.linkRev() ?? this.scanFor(node, rev)) === rev;
  }

  private cachedLinks(): Set<Rev | undefined> {
    const { repo, path } = this;
    const versions = [repo.tip(), repo.workingParents()[0]].flatMap((rev) => {
      const entry = repo.files.manifest(rev).get(path);
      const version = entry && repo.files.cachedFileRevision(entry);
      return version ? [...withAncestors(version)] : [];
    });
    return new Set(versions.filter((version) => version.path === path).map((version) => version.linkRev()));
  }

  private scanFor(node: Node, last: Rev): Rev | undefined {
    for (; this.scanned <= last; this.scanned++) {
      const rev = toRev(this.scanned);
      const found = this.repo.changeset(rev).files.includes(this.path) ? this.nodeIn(rev) : undefined;
      if (found !== undefined && !this.firstWith.has(found)) this.firstWith.set(found, rev);
    }
    return this.firstWith.get(node);
  }

  private nodeIn(rev: Rev): Node | undefined {
    return this.repo.files.manifest(rev).get(this.path)?.node;
  }
}
