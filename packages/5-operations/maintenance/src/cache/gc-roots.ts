/** Finds the roots of a gc: the file revisions and LFS objects that the clones of a cache need. */

import fs from 'node:fs';
import { type CacheLocation, type CommitDates, type GcPolicy, registeredClones } from '@shoal/cache';
import type { Config } from '@shoal/config';
import {
  type Context,
  describeError,
  type FileKey,
  ifExists,
  isNode,
  isShoalError,
  isSystemError,
  layoutOf,
  type Node,
  NULL_REV,
  Progress,
  pathFromLatin1,
  type Rev,
} from '@shoal/core';
import { lfsObjectsOf } from '@shoal/files';
import { Phases } from '@shoal/history';
import { neededByLog } from '@shoal/oplog';
import { hashPath } from '@shoal/pack';
import { interruptedTargets, Repo, type Resources } from '@shoal/repo';
import { listShelves, shelfFile } from '@shoal/rewrite';
import { defaultPrefetchRevsets, filesOfRevisions, selectRevisions } from '@shoal/select';
import { scopeOfRevisions } from '@shoal/status';

export interface CloneStatus {
  readonly root: string;
  readonly state: 'living' | 'deleted' | 'unreadable';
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
        gcRoots.clones.push(await gcRoots.addClone(root, config, resources, context));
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

  private async addClone(root: string, config: Config, resources: Resources, context: Context): Promise<CloneStatus> {
    let repo: Repo | undefined;
    try {
      if (!ifExists(() => fs.lstatSync(layoutOf(root).hg))) return { root, state: 'deleted' };
      repo = new Repo(root, config.withRepository(root), resources);
      const forUndo = repo.isShallow ? neededByLog(repo) : { revs: [], files: [] };
      const revs = repo.isShallow ? [...(await neededRevisions(repo, context)), ...forUndo.revs] : [];
      const scope = await scopeOfRevisions(repo, revs, 'never', context);
      const keys = [...(await filesOfRevisions(repo, revs, NULL_REV, context, scope)), ...forUndo.files];
      for (const { node } of keys) this.nodes.add(node);
      const { own, shared } = repo.files.objects;
      if ([own, shared].some((folder) => folder && fs.existsSync(folder.root))) {
        for (const { oid } of lfsObjectsOf(repo.files.flaggedRevisions([...keys, ...unpushedFiles(repo)])))
          this.oids.add(oid);
      }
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

/** The working copy, all unpushed work with what it builds on, and what the settings prefetch. */
async function neededRevisions(repo: Repo, context: Context): Promise<Rev[]> {
  const revsets = ['parents()', 'secret()', 'parents(draft() or secret())', ...defaultPrefetchRevsets(repo.config)];
  return [...(await selectRevisions(repo, revsets, context)), ...interruptedTargets(repo), ...shelfParents(repo)];
}

/** A shelf holds deltas against its parent's files. Its patch names that parent in its header. */
function shelfParents(repo: Repo): Rev[] {
  return listShelves(repo).flatMap(({ name }) => {
    const node =
      /^# Parent +([0-9a-f]{40})$/m.exec(fs.readFileSync(shelfFile(repo, name, 'patch'), 'latin1'))?.[1] ?? '';
    return (isNode(node) ? repo.store.changelog.find(node) : undefined) ?? [];
  });
}

/** The files that drafts and shelves change, in a sparse checkout or outside it. */
function unpushedFiles(repo: Repo): FileKey[] {
  const { changelog, manifests } = repo.store;
  const drafts = [...new Phases(repo).unpublished()].flatMap((rev) => manifests.added(changelog.read(rev).manifest));
  const patches = listShelves(repo).map(({ name }) => fs.readFileSync(shelfFile(repo, name, 'patch'), 'latin1'));
  const shelved = patches.flatMap((patch) =>
    [...patch.matchAll(/^diff --git a\/.* b\/(.*)$/gm)].map(([, path = '']) => pathFromLatin1(path)),
  );
  const byHash = new Map(shelved.map((path) => [hashPath(path), path]));
  return [...drafts, ...repo.files.local.keys((hash) => byHash.get(hash))];
}
