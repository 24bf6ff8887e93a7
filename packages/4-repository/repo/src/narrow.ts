/**
 * A narrow clone keeps its narrowspec twice. `.hg/store/narrowspec` says what the store holds, and
 * `.hg/narrowspec.dirstate` what the working copy was last brought in line with. They differ once another working copy
 * of the store has widened or narrowed it.
 */
import { join } from 'node:path';
import { fileVersion, type RepoLayout, type Scope, ShoalError, writeAtomically } from '@shoal/core';
import { compileNarrow, formatNarrowSpec, type NarrowSpec, parseNarrowSpec } from '@shoal/match';
import type { Store } from '@shoal/revlog';

export interface Narrow {
  readonly spec: NarrowSpec;
  /** The files that are inside. */
  readonly scope: Scope;
}

/** One of the two files. It is parsed again only when it has changed. A missing file includes nothing. */
export class NarrowSpecFile {
  private readonly name: string;
  private readonly path: string;
  private cached: { readonly version: unknown; readonly narrow: Narrow } | undefined;

  constructor(
    layout: RepoLayout,
    private readonly store: Store,
    private readonly location: 'store' | 'plain',
  ) {
    this.name = location === 'store' ? 'narrowspec' : 'narrowspec.dirstate';
    this.path = join(location === 'store' ? layout.store : layout.hg, this.name);
  }

  /** Includes the open transaction's change. The same object is returned until the file changes. */
  read(): Narrow {
    const { store, location, name } = this;
    const version = store.openTransaction?.stagedFile(location, name) ?? fileVersion(this.path);
    if (!this.cached || this.cached.version !== version) {
      const spec = parseNarrowSpec(store.readFile(location, name) ?? Buffer.alloc(0), this.path);
      this.cached = { version, narrow: { spec, scope: compileNarrow(spec) } };
    }
    return this.cached.narrow;
  }

  /** Writes as a part of the open transaction, or else at once. The caller holds the lock of the file's folder. */
  write(spec: NarrowSpec): void {
    const transaction = this.store.openTransaction;
    if (transaction) transaction.writeFile(this.location, this.name, formatNarrowSpec(spec));
    else writeAtomically(this.path, formatNarrowSpec(spec));
  }
}

interface NarrowClone {
  readonly isNarrow: boolean;
  readonly storeNarrowSpec: NarrowSpecFile;
  readonly workingNarrowSpec: NarrowSpecFile;
}

/** Whether the store's spec has changed since the working copy was brought in line with it. */
export function hasStaleNarrowSpec({ isNarrow, storeNarrowSpec, workingNarrowSpec }: NarrowClone): boolean {
  const text = (file: NarrowSpecFile) => formatNarrowSpec(file.read().spec);
  return isNarrow && !text(storeNarrowSpec).equals(text(workingNarrowSpec));
}

export function refuseStaleNarrowSpec(repo: NarrowClone): void {
  if (!hasStaleNarrowSpec(repo)) return;
  throw new ShoalError('state', "working copy's narrowspec is stale", {
    hint: "run 'shoal tracked --update-working-copy'",
  });
}
