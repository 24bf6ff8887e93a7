/** What one clone needs of its cache, and the list of that which it leaves there for other users. */
import { hash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { type CloneNeeds, hasCurrentNeeds, writeNeeds } from '@shoal/cache';
import {
  type Context,
  explainSystemError,
  type FileKey,
  fileVersion,
  isNode,
  isShoalError,
  NULL_REV,
  pathFromLatin1,
  type Rev,
} from '@shoal/core';
import { lfsObjectsOf } from '@shoal/files';
import { Phases } from '@shoal/history';
import { neededByLog } from '@shoal/oplog';
import { hashPath } from '@shoal/pack';
import { prefetchedFiles, prefetchRecordFolder } from '@shoal/prefetch';
import { cacheLocation, interruptedTargets, type Repo } from '@shoal/repo';
import { listShelves, shelfFile } from '@shoal/rewrite';
import { defaultPrefetchRevsets, filesOfRevisions, selectRevisions } from '@shoal/select';
import { scopeOfRevisions } from '@shoal/status';

/** With the working copy's parents, these decide what a clone needs. */
const STAMPED = {
  hg: ['hgrc', 'sparse', 'shelved', 'updatestate'],
  store: ['00changelog.i', 'phaseroots', 'obsstore'],
};

/** It fetches nothing. */
export async function findNeeds(repo: Repo, context: Context): Promise<CloneNeeds> {
  const forUndo = repo.isShallow ? neededByLog(repo) : { revs: [], files: [] };
  const revs = repo.isShallow ? [...(await neededRevisions(repo, context)), ...forUndo.revs] : [];
  const scope = await scopeOfRevisions(repo, revs, 'never', context);
  const keys = [
    ...(await filesOfRevisions(repo, revs, NULL_REV, context, scope)),
    ...forUndo.files,
    ...prefetchedFiles(repo),
  ];
  const { own, shared } = repo.files.objects;
  const hasObjects = [own, shared].some((folder) => folder && fs.existsSync(folder.root));
  const objects = hasObjects ? lfsObjectsOf(repo.files.flaggedRevisions([...keys, ...unpushedFiles(repo)])) : [];
  return { nodes: keys.map(({ node }) => node), oids: objects.map(({ oid }) => oid) };
}

/** Whether the clone shares its cache with a group, and has changed since it left its list there. */
export function recordOfNeedsIsDue(repo: Repo): boolean {
  if (!repo.isShallow || !repo.config.get('remotefilelog.cachegroup')) return false;
  const root = repo.config.get('remotefilelog.cachepath');
  return fs.existsSync(root) && !hasCurrentNeeds({ root }, repo.root, stampOf(repo));
}

/** Renews the clone's list if that is due. A list that is out of date costs a fetch at worst, so a failure is only noted. */
export async function recordNeeds(repo: Repo, context: Context): Promise<void> {
  try {
    if (!recordOfNeedsIsDue(repo)) return;
    // The stamp is taken first, so that a change during the search makes the list due again.
    const stamp = stampOf(repo);
    writeNeeds(cacheLocation(repo.config), repo.root, stamp, await findNeeds(repo, { ...context, emit: () => {} }));
  } catch (thrown) {
    const error = explainSystemError(thrown);
    if (!isShoalError(error)) throw error;
    context.emit({ kind: 'note', text: `cannot list in the cache what this clone needs: ${error.message}` });
  }
}

function stampOf(repo: Repo): string {
  const versions = (['hg', 'store'] as const).flatMap((folder) =>
    STAMPED[folder].map((name) => fileVersion(join(repo.layout[folder], name))),
  );
  return hash('sha1', JSON.stringify([repo.workingParents(), versions, fileVersion(prefetchRecordFolder(repo))]));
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
