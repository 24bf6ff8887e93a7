import { EVERY_FILE, parentPath, pathFromLatin1, type RepoPath, ROOT_PATH } from '@shoal/core';
import { toRule } from '../rule.ts';
import { RuleSet } from '../ruleset.ts';
import type { IgnorePattern } from './read.ts';

/** Says which untracked files are ignored. It remembers each folder's answer. */
export class IgnoreMatcher {
  private readonly scopes: { readonly prefix: string; readonly rules: RuleSet }[];
  private readonly folders = new Map<RepoPath, boolean>([[ROOT_PATH, false]]);

  /** A path that is wholly outside `within` counts as ignored too. */
  constructor(
    patterns: readonly IgnorePattern[],
    private readonly within = EVERY_FILE,
  ) {
    this.scopes = [...new Set(patterns.map(({ folder }) => folder))].map((folder) => ({
      prefix: folder === ROOT_PATH ? '' : `${folder}/`,
      rules: new RuleSet(patterns.filter((each) => each.folder === folder).map((each) => toRule(each, 'trees'))),
    }));
  }

  /** Whether a pattern matches `path` or a folder above it. */
  covers(path: RepoPath): boolean {
    if (path === ROOT_PATH) return false;
    return (
      this.coversFolder(parentPath(path)) ||
      (!this.within.matches(path) && this.within.visit(path) === 'none') ||
      this.scopes.some(
        ({ prefix, rules }) => path.startsWith(prefix) && rules.matches(pathFromLatin1(path.slice(prefix.length))),
      )
    );
  }

  private coversFolder(folder: RepoPath): boolean {
    const covered = this.folders.get(folder) ?? this.covers(folder);
    this.folders.set(folder, covered);
    return covered;
  }
}
