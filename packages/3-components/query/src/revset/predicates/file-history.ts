/** Predicates that follow a file's own history. */
import type { Rev } from '@shoal/core';
import type { Matcher } from '@shoal/match';
import type { ManifestEntry } from '@shoal/revlog';
import { allRevisions, lazySet } from '../model/lazy-sets.ts';
import { type RevsetRepo, WORKING_REV } from '../model/repo.ts';
import { RevSet } from '../model/set.ts';
import { FileWalk } from '../walks/file-walk.ts';
import { ancestorSet } from '../walks/graph.ts';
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
  const heads = [...starts].flatMap((start) => {
    const rev = start === WORKING_REV ? parent : start;
    const entries = matchingEntries(repo, rev, matcherAt(call.has('startrev') ? start : WORKING_REV));
    return entries.flatMap((entry) => repo.files.fileRevision(entry) ?? []).map((version) => ({ rev, version }));
  });
  repo.files.links.load(heads.map(({ version }) => version.path));
  const files = new FileWalk(repo.files.links);
  for (const { rev, version } of heads) files.start(version, rev);
  function* walk(): Generator<Rev> {
    for (const [rev] of files.ancestors()) yield rev;
  }
  return lazySet(walk(), 'descending', (repo.tip() + 1) / 2).reversed();
}

/** The changesets that introduced a revision of the files, on any branch. It needs no network. */
function inFilelog(call: PredicateCall): RevSet {
  const { repo } = call;
  const pattern = call.text('pattern');
  const plain = repo.files.plainPath(pattern);
  const paths = plain === undefined ? repo.files.tracked(repo.files.matcher(pattern, 'glob')(WORKING_REV)) : [plain];
  return RevSet.ascending(repo.files.links.ofFiles(paths).filter(allRevisions(repo).has));
}
