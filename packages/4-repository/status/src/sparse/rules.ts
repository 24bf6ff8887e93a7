import { type Context, type Node, NULL_REV, type Rev, shortNode } from '@shoal/core';
import { parseSparse, type SparseRules } from '@shoal/match';
import { DerivedFile, type Repo } from '@shoal/repo';
import { type ActiveSparseRules, hasSameProfiles, type ProfileFetching, resolveProfiles } from './profiles.ts';
import { readSparseFile } from './state.ts';

interface Resolved {
  /** The text of `.hg/sparse`. */
  readonly own: string;
  readonly changeset: Node;
  readonly rules: ActiveSparseRules;
}

/** Caches the rules at the working copy's parent, so that status need read neither a manifest nor the file cache. */
const SAVED = new DerivedFile<Resolved>('sparse', 1, 'shoal');

const latest = new WeakMap<Repo, Resolved>();
const warned = new WeakMap<Repo, Set<string>>();

/** The rules in `.hg/sparse`, without those of its profiles. */
export function readSparseRules(repo: Repo, context: Context): SparseRules {
  return parseSparse(readSparseFile(repo.layout) ?? Buffer.alloc(0), '.hg/sparse', (text) =>
    warnOnce(repo, text, context),
  );
}

/**
 * The rules that a checkout of `rev` follows. Consecutive calls for revisions with the same profiles return the same
 * object.
 */
export async function sparseRulesAt(
  repo: Repo,
  rev: Rev,
  context: Context,
  fetching: ProfileFetching = 'as-needed',
): Promise<ActiveSparseRules> {
  const own = readSparseRules(repo, context);
  if (rev === NULL_REV) return resolveProfiles(repo, own, rev, fetching, context);
  const [text, changeset] = [readSparseFile(repo.layout)?.toString('latin1') ?? '', repo.store.changelog.node(rev)];
  const saved = own.profiles.length > 0 ? SAVED.read(repo.layout) : undefined;
  const holds = (known: Resolved | undefined) =>
    known?.own === text &&
    // A profile comes and goes with the narrowspec too.
    ((known.changeset === changeset && !repo.isNarrow) || hasSameProfiles(repo, known.rules, rev));
  const rules =
    [latest.get(repo), saved].find(holds)?.rules ?? (await resolveProfiles(repo, own, rev, fetching, context));
  const resolved = { own: text, changeset, rules };
  latest.set(repo, resolved);
  const isSaved = saved?.changeset === changeset && holds(saved);
  if (own.profiles.length > 0 && !isSaved && repo.workingParents()[0] === rev) SAVED.write(repo.layout, resolved);
  warnOfProfileProblems(repo, rules, rev, context);
  return rules;
}

export function warnOfProfileProblems(
  repo: Repo,
  { warnings, profiles }: ActiveSparseRules,
  rev: Rev,
  context: Context,
): void {
  for (const text of warnings) warnOnce(repo, text, context);
  for (const { entry, path } of profiles.filter(({ node }) => node === null)) {
    const isOutside = !repo.narrowScope.matches(path);
    if (!isOutside && !repo.config.get('sparse.missingwarning')) continue;
    const problem = isOutside
      ? 'is outside the narrow clone'
      : `not found in rev ${shortNode(repo.store.changelog.node(rev))}`;
    warnOnce(repo, `warning: sparse profile '${entry.text}' ${problem} - ignoring it`, context);
  }
}

function warnOnce(repo: Repo, text: string, context: Context): void {
  const said = warned.get(repo) ?? new Set();
  if (!said.has(text)) context.emit({ kind: 'warning', text });
  warned.set(repo, said.add(text));
}
