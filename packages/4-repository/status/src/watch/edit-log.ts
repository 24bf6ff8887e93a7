import type { Node, RepoPath } from '@shoal/core';

/** A build may write files without end. Beyond this many, events are dropped until the next look. */
const MAX_NOTED = 50_000;

export interface Edits {
  /** The tracked files and folders that were edited. There may be none, if only the working copy's parent has moved. */
  readonly paths: readonly RepoPath[];
}

/** Reports each edited file once for each parent of the working copy, however often it is saved. */
export class EditLog {
  private noted = new Set<RepoPath>();
  private reported = new Set<RepoPath>();
  private parent: Node | undefined;

  note(path: RepoPath): void {
    if (this.noted.size < MAX_NOTED) this.noted.add(path);
  }

  /** `undefined` if there is nothing new. */
  take(parent: Node, isEdited: (path: RepoPath) => boolean): Edits | undefined {
    const hasMoved = this.parent !== undefined && parent !== this.parent;
    // An edit that an update carries along has a new base.
    const unreported = hasMoved
      ? new Set([...this.noted, ...this.reported])
      : [...this.noted].filter((path) => !this.reported.has(path));
    if (hasMoved) this.reported = new Set();
    const paths = [...unreported].filter(isEdited);
    for (const path of paths) this.reported.add(path);
    [this.noted, this.parent] = [new Set(), parent];
    return hasMoved || paths.length > 0 ? { paths } : undefined;
  }
}
