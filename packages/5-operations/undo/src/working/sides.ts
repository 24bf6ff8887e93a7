import { type Context, EVERY_FILE, NULL_NODE, type RepoPath, type Scope, shortNode } from '@shoal/core';
import type { FileVersion, Position } from '@shoal/oplog';
import { type Repo, scopeOfSparseConfig } from '@shoal/repo';
import type { Manifest, ManifestEntry } from '@shoal/revlog';
import { sparseRulesAt } from '@shoal/status';
import { refusal } from '../refusal.ts';

/** A version of a file that no longer depends on which the parents are. */
export type FileState =
  | { readonly kind: 'absent' }
  | { readonly kind: 'revision'; readonly file: ManifestEntry }
  | Extract<FileVersion, { kind: 'contents' | 'unsaved' }>;

/** The files of the working copy's parents, on one side of a change. */
export class Side {
  readonly first: Manifest;
  private second: Manifest | undefined;

  constructor(
    private readonly repo: Repo,
    readonly parents: Position['parents'],
  ) {
    const gone = parents.find((node) => !repo.store.changelog.has(node));
    if (gone) throw refusal(`the working copy was at ${shortNode(gone)}, which is gone`);
    this.first = repo.manifest(repo.store.changelog.rev(parents[0]));
  }

  get isMerge(): boolean {
    return this.parents[1] !== NULL_NODE;
  }

  inSecond(path: RepoPath): ManifestEntry | undefined {
    this.second ??= this.repo.manifest(this.repo.store.changelog.rev(this.parents[1]));
    return this.second.get(path);
  }

  stateOf(path: RepoPath, version: FileVersion = { kind: 'first-parent' }): FileState {
    if (version.kind === 'contents' || version.kind === 'unsaved') return version;
    const file =
      version.kind === 'first-parent' ? this.first.get(path) : version.kind === 'second-parent' && this.inSecond(path);
    return file ? { kind: 'revision', file } : { kind: 'absent' };
  }

  /** What the sparse rules check out here, without the files that are included temporarily. */
  async scope(context: Context): Promise<Scope> {
    const { repo } = this;
    if (!repo.isSparse) return EVERY_FILE;
    const patterns = [];
    for (const node of this.isMerge ? this.parents : [this.parents[0]])
      patterns.push(await sparseRulesAt(repo, repo.store.changelog.rev(node), context));
    return scopeOfSparseConfig(repo.root, { patterns, temporary: [] });
  }
}

export function differingPaths(from: Side, to: Side): RepoPath[] {
  return Array.from(from.first.diff(to.first), ({ path }) => path);
}
