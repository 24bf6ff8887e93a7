import {
  type Context,
  fileContents,
  type Node,
  NULL_REV,
  pathFromText,
  type RepoPath,
  type Rev,
  ShoalError,
} from '@shoal/core';
import { readFiles } from '@shoal/files';
import { parseSparse, type SparseEntry, type SparsePatterns, type SparseRules, sparseEntrySource } from '@shoal/match';
import type { Repo } from '@shoal/repo';

export interface SparseProfile {
  readonly path: RepoPath;
  /** `null` if the revision lacks it. */
  readonly node: Node | null;
  /** The first `%include` that names it. */
  readonly entry: SparseEntry;
}

/** The rules in force at one revision, as plain data. */
export interface ActiveSparseRules extends SparsePatterns {
  readonly profiles: readonly SparseProfile[];
  readonly warnings: readonly string[];
}

/** Whether profiles may be fetched. With `never`, a profile that is not cached is an error. */
export type ProfileFetching = 'as-needed' | 'never';

/** Adds to `own` the rules of its profiles as `rev` has them. Each level of `%include` costs one fetch at most. */
export async function resolveProfiles(
  repo: Repo,
  own: SparseRules,
  rev: Rev,
  fetching: ProfileFetching,
  context: Context,
): Promise<ActiveSparseRules> {
  const profiles = new Map<RepoPath, SparseProfile>();
  const parsed = new Map<RepoPath, SparseRules>();
  const warnings: string[] = [];
  for (let level = rev === NULL_REV ? [] : own.profiles; level.length > 0; ) {
    const manifest = repo.manifest(rev);
    const files = level.flatMap((entry) => {
      const path = pathFromText(entry.text);
      if (profiles.has(path)) return [];
      const file = manifest.get(path);
      profiles.set(path, { path, node: file?.node ?? null, entry });
      return file ? { ...file, name: entry.text } : [];
    });
    if (fetching === 'never' && !files.every((file) => repo.files.read(file)))
      throw new ShoalError('not-found', 'a sparse profile is not cached');
    for await (const [{ path, name }, text] of readFiles(repo, files, context))
      parsed.set(
        path,
        parseSparse(fileContents(text), name, (warning) => warnings.push(warning)),
      );
    level = files.flatMap(({ path }) => parsed.get(path)?.profiles ?? []);
  }
  const all = [own, ...parsed.values()];
  return {
    include: all.flatMap(({ include }) => include),
    exclude: all.flatMap(({ exclude }) => exclude),
    profiles: [...profiles.values()],
    warnings: [...warnings, ...findCycles(own, parsed)],
  };
}

/** Whether `rev` has the same revisions of the profiles that the rules came from, and therefore the same rules. */
export function hasSameProfiles(repo: Repo, { profiles }: ActiveSparseRules, rev: Rev): boolean {
  const manifest = profiles.length > 0 ? repo.manifest(rev) : undefined;
  return profiles.every(({ path, node }) => (manifest?.get(path)?.node ?? null) === node);
}

/** A cycle of `%include` adds no rule, and hg checks such a revision out, so it only gets a warning. */
function findCycles(own: SparseRules, parsed: ReadonlyMap<RepoPath, SparseRules>): string[] {
  const warnings: string[] = [];
  const states = new Map<string, 'open' | 'done'>();
  const stack = [{ name: '', rest: own.profiles.values() }];
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const { done, value: entry } = top.rest.next();
    if (done) {
      states.set(top.name, 'done');
      stack.pop();
    } else if (states.get(entry.text) === 'open') {
      warnings.push(
        `warning: ${sparseEntrySource(entry)}: sparse profile '${entry.text}' includes itself - ignoring it`,
      );
    } else if (!states.has(entry.text)) {
      states.set(entry.text, 'open');
      stack.push({ name: entry.text, rest: (parsed.get(pathFromText(entry.text))?.profiles ?? []).values() });
    }
  }
  return warnings;
}
