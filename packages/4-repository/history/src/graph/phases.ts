/** `.hg/store/phaseroots` has a line `<phase> <hex node>` for each changeset whose phase is higher than its parents'. */
import { hash } from 'node:crypto';
import { join } from 'node:path';
import { isNode, NULL_REV, type Rev, ShoalError, toRev } from '@shoal/core';
import { linesOf, type Repo, splitLine } from '@shoal/repo';
import type { Changelog, Transaction } from '@shoal/revlog';

export const PUBLIC = 0;
export const DRAFT = 1;
export const SECRET = 2;
/** Changesets of these two phases are hidden. A repository has each only with its requirement. */
export const ARCHIVED = 32;
export const INTERNAL = 96;
/** The phases that a user can choose, by number. */
export const PHASE_NAMES = ['public', 'draft', 'secret'] as const;

const FILE = 'phaseroots';

export function phaseName(phase: number): (typeof PHASE_NAMES)[number] | 'archived' | 'internal' {
  return PHASE_NAMES[phase] ?? (phase === ARCHIVED ? 'archived' : 'internal');
}

export function storedPhaseRoots(repo: Repo): Buffer {
  return repo.store.readFile('store', FILE) ?? Buffer.alloc(0);
}

/** Changes whenever the phases do, in a transaction too. */
export function phasesVersion(repo: Repo): string {
  return hash('sha1', storedPhaseRoots(repo));
}

/** The phase of every changeset that the changelog held when this was made. */
export class Phases {
  private readonly changelog: Changelog;
  private readonly phases: Uint8Array;
  /** All revisions before this one are public. */
  private first: number;
  private readonly stored: string;

  /** With `stored`, the phases that those earlier contents of the file give. */
  constructor(repo: Repo, stored = storedPhaseRoots(repo)) {
    const file = join(repo.layout.store, FILE);
    this.changelog = repo.store.changelog;
    this.phases = new Uint8Array(this.changelog.length);
    this.first = this.phases.length;
    for (const [phase, node] of linesOf(stored).map(splitLine)) {
      if (!/^\d\d?$/.test(phase) || !isNode(node))
        throw new ShoalError('corrupt', `${file}: bad line '${phase} ${node}'`);
      const rev = this.changelog.find(node) ?? NULL_REV;
      if (rev === NULL_REV) continue;
      this.phases[rev] = Math.max(this.of(rev), Number(phase));
      this.first = Math.min(this.first, rev);
    }
    this.inherit();
    this.stored = linesOf(stored).sort().join('\n');
  }

  of(rev: Rev): number {
    return this.phases[rev] ?? PUBLIC;
  }

  /** Oldest first. */
  *unpublished(): Generator<Rev> {
    for (let rev = toRev(this.first); rev < this.phases.length; rev++) if (this.of(rev) !== PUBLIC) yield rev;
  }

  /** Gives at least `phase` to `start` and all later changesets. It is meant for those that were just added. */
  raiseFrom(start: Rev, phase: number): void {
    for (let rev = start; rev < this.phases.length; rev++) this.phases[rev] = Math.max(this.of(rev), phase);
    this.first = Math.min(this.first, start);
    this.inherit();
  }

  /** Gives at least `phase` to `roots` and their descendants. */
  raise(roots: Iterable<Rev>, phase: number): void {
    for (const rev of roots) {
      if (rev === NULL_REV) continue;
      this.phases[rev] = Math.max(this.of(rev), phase);
      this.first = Math.min(this.first, rev);
    }
    this.inherit();
  }

  /** Gives at most `phase` to `heads` and their ancestors. */
  lower(heads: Iterable<Rev>, phase: number): void {
    const pending = [...heads];
    for (let rev = pending.pop(); rev !== undefined; rev = pending.pop()) {
      if (this.of(rev) <= phase) continue;
      this.phases[rev] = phase;
      pending.push(...this.changelog.parents(rev));
    }
  }

  get isChanged(): boolean {
    return this.rootLines().sort().join('\n') !== this.stored;
  }

  save(transaction: Transaction): void {
    if (this.isChanged)
      transaction.writeFile(
        'store',
        FILE,
        Buffer.from(
          this.rootLines()
            .map((line) => `${line}\n`)
            .join(''),
        ),
      );
  }

  private ofParents(rev: Rev): number {
    const [p1, p2] = this.changelog.parents(rev);
    return Math.max(this.of(p1), this.of(p2));
  }

  private inherit(): void {
    for (let rev = toRev(this.first); rev < this.phases.length; rev++) {
      this.phases[rev] = Math.max(this.of(rev), this.ofParents(rev));
    }
  }

  private rootLines(): string[] {
    const roots = [...this.unpublished()].filter((rev) => this.of(rev) > this.ofParents(rev));
    return roots.map((rev) => `${this.of(rev)} ${this.changelog.node(rev)}`);
  }
}
