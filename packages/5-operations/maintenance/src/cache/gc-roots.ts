/** Finds the roots of a gc: the file revisions and LFS objects that the clones of a cache need. */

import fs from 'node:fs';
import {
  type CacheLocation,
  type CloneNeeds,
  type CommitDates,
  type GcPolicy,
  readNeeds,
  registeredClones,
} from '@shoal/cache';
import type { Config } from '@shoal/config';
import {
  type Context,
  describeError,
  ifExists,
  ignoringIoErrors,
  isShoalError,
  isSystemError,
  layoutOf,
  type Node,
  NULL_REV,
  Progress,
} from '@shoal/core';
import { Repo, type Resources } from '@shoal/repo';
import { findNeeds } from './needs.ts';

export interface CloneStatus {
  readonly root: string;
  /** Another user's clone is `listed` if it has left its needs in the cache, and `private` if it has not and is closed. */
  readonly state: 'living' | 'deleted' | 'unreadable' | 'listed' | 'private';
  /** Why it is unreadable. */
  readonly problem?: string;
}

export class GcRoots implements Disposable {
  readonly clones: CloneStatus[] = [];
  /** The clones that exist and could be read. */
  readonly repos: Repo[] = [];
  private readonly nodes = new Set<Node>();
  private readonly oids = new Set<string>();
  private readonly dates = new Map<Node, number | undefined>();

  /** `known` are clones that use the cache whether or not it lists them. */
  static async find(
    location: CacheLocation,
    known: readonly string[],
    { config, resources }: { readonly config: Config; readonly resources: Resources },
    context: Context,
  ): Promise<GcRoots> {
    const gcRoots = new GcRoots();
    const roots = [...new Set([...registeredClones(location), ...known])];
    using progress = new Progress(context, 'analyzing clones', 'files', roots.length);
    try {
      for (const root of roots) {
        const listed = known.includes(root) ? undefined : gcRoots.addOthersClone(location, root);
        gcRoots.clones.push(listed ?? (await gcRoots.addClone(root, config, resources, context)));
        progress.advance();
      }
    } catch (error) {
      gcRoots[Symbol.dispose]();
      throw error;
    }
    return gcRoots;
  }

  /**
   * The nodes of the needed file revisions. `undefined` if a clone could not be read, since that one may need any of
   * them.
   */
  get needed(): GcPolicy['needed'] {
    return this.clones.some(({ state }) => state === 'unreadable') ? undefined : this.nodes;
  }

  /** The LFS objects that the needed revisions point to. */
  get neededObjects(): ReadonlySet<string> | undefined {
    return this.needed && this.oids;
  }

  readonly commitDates: CommitDates = (changeset: Node): number | undefined => {
    if (!this.dates.has(changeset)) {
      const changelog = this.repos.find(({ store }) => store.changelog.has(changeset))?.store.changelog;
      const rev = changelog?.rev(changeset) ?? NULL_REV;
      this.dates.set(changeset, changelog && rev !== NULL_REV ? changelog.read(rev).date.seconds * 1000 : undefined);
    }
    return this.dates.get(changeset);
  };

  warnOfUnreadable(context: Context): void {
    for (const { root } of this.clones.filter(({ state }) => state === 'private'))
      context.emit({
        kind: 'warning',
        text: `warning: keeping nothing for ${root}, which is private and has not listed its needs`,
      });
    for (const { root, problem } of this.clones.filter(({ state }) => state === 'unreadable')) {
      context.emit({
        kind: 'warning',
        text: `warning: keeping every revision, since ${root} cannot be read: ${problem}`,
      });
    }
  }

  [Symbol.dispose](): void {
    for (const repo of this.repos) repo[Symbol.dispose]();
  }

  /** Returns `undefined` for a clone that is to be read itself. */
  private addOthersClone(location: CacheLocation, root: string): CloneStatus | undefined {
    const needs = readNeeds(location, root);
    const isThere = ignoringIoErrors(() => ifExists(() => fs.readdirSync(layoutOf(root).hg)) !== undefined);
    if (isThere === false) return { root, state: 'deleted' };
    if (!needs) return location.group !== undefined && isThere === undefined ? { root, state: 'private' } : undefined;
    if (needs.isOwn && isThere) return undefined;
    this.add(needs);
    return { root, state: 'listed' };
  }

  private add({ nodes, oids }: CloneNeeds): void {
    for (const node of nodes) this.nodes.add(node);
    for (const oid of oids) this.oids.add(oid);
  }

  private async addClone(root: string, config: Config, resources: Resources, context: Context): Promise<CloneStatus> {
    let repo: Repo | undefined;
    try {
      if (!ifExists(() => fs.lstatSync(layoutOf(root).hg))) return { root, state: 'deleted' };
      repo = new Repo(root, config.withRepository(root), resources);
      this.add(await findNeeds(repo, context));
      // Disposing frees its caches, which matters with many clones. The repo reads its files again if it is used later.
      repo[Symbol.dispose]();
      this.repos.push(repo);
      return { root, state: 'living' };
    } catch (error) {
      repo?.[Symbol.dispose]();
      if (isShoalError(error, 'interrupted') || !(isShoalError(error) || isSystemError(error))) throw error;
      return { root, state: 'unreadable', problem: describeError(error) };
    }
  }
}
