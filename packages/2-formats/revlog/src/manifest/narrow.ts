import { EVERY_FILE, intersectionOf, type RepoPath, ROOT_PATH, type Scope, ShoalError } from '@shoal/core';
import type { Manifest, ManifestChange, ManifestEntry } from './manifest.ts';

/** A manifest as a narrow clone sees it: as if no file outside the narrowspec existed. */
class NarrowManifest implements Manifest {
  constructor(
    private readonly stored: Manifest,
    private readonly inside: Scope,
  ) {}

  get(path: RepoPath): ManifestEntry | undefined {
    return this.inside.matches(path) ? this.stored.get(path) : undefined;
  }

  entries(folder = ROOT_PATH, scope = EVERY_FILE): Iterable<ManifestEntry> {
    return this.inside.visit(folder) === 'none' ? [] : this.stored.entries(folder, within(this.inside, scope));
  }

  diff(other: NarrowManifest, scope = EVERY_FILE): Iterable<ManifestChange> {
    return this.stored.diff(other.stored, within(this.inside, scope));
  }
}

export function narrowManifest(stored: Manifest, inside: Scope): Manifest {
  return inside === EVERY_FILE ? stored : new NarrowManifest(stored, inside);
}

/** The part of `scope` that is inside. The narrowspec is asked first, since a fileset may fetch what it is asked about. */
export function within(inside: Scope, scope: Scope): Scope {
  return inside === EVERY_FILE ? scope : scope === EVERY_FILE ? inside : intersectionOf(inside, scope);
}

/** A server sends no manifests at all to a clone that tracks nothing. */
export function tracksNothing(inside: Scope): boolean {
  return inside.visit(ROOT_PATH) === 'none';
}

export function manifestLeftOut(): ShoalError {
  return new ShoalError('state', 'this narrow clone tracks nothing, and so has no manifests', {
    hint: "widen the clone with 'shoal tracked --addinclude PATH'",
  });
}
