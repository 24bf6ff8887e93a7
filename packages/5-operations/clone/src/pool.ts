/** hg's `share.pool`: a clone is a share of a store that all clones of its repository have in common. */
import { hash } from 'node:crypto';
import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { forgetClones, registerClone } from '@shoal/cache';
import { moveAndReport } from '@shoal/checkout';
import type { Config } from '@shoal/config';
import {
  acquireLock,
  type Context,
  encodeText,
  ignoringIoErrors,
  isShare,
  layoutOf,
  type Node,
  readLayout,
  ShoalError,
  syncPath,
} from '@shoal/core';
import { pullFromPeer } from '@shoal/exchange';
import { quoteString } from '@shoal/query';
import {
  cacheLocation,
  Repo,
  RequirementsFile,
  type Resources,
  registerShare,
  runOperation,
  SHALLOW,
} from '@shoal/repo';
import { recover } from '@shoal/rewrite';
import { selectRevision } from '@shoal/select';
import { writeSparseRules } from '@shoal/status';
import type { Peer } from '@shoal/wire';
import { markCloned, markCloning, NewFolder } from './folder.ts';
import { serverNode } from './local-history/served-prefix.ts';
import type { CloneRequest } from './request.ts';
import { cloneHgrc } from './settings.ts';
import { createShare, defaultCheckout } from './share.ts';

export interface PooledClone {
  readonly options: CloneRequest;
  readonly peer: Peer;
  readonly folder: string;
  /** What marks the clone as unfinished, and whether the folder has that mark already. */
  readonly request: string;
  readonly resumes: boolean;
  readonly shallow: boolean;
  readonly isNarrow: boolean;
  readonly heads: readonly Node[] | undefined;
  readonly rules: Parameters<typeof writeSparseRules>[1] | undefined;
  /** Makes an ordinary clone with no checkout. */
  readonly cloneInto: (folder: string) => Promise<void>;
}

/** Makes the clone as a share of the pool's store. Returns false, having made nothing, if it is to have its own. */
export async function cloneInPool(
  clone: PooledClone,
  config: Config,
  resources: Resources,
  context: Context,
): Promise<boolean> {
  const { options, peer, folder, resumes, heads, rules } = clone;
  const open = (root: string) =>
    new Repo(root, config.withRepository(root), resources, (text) => context.emit({ kind: 'warning', text }));
  if (resumes && !isShare(readLayout(folder))) return false;
  const pooled = resumes ? undefined : await providePooledStore(clone, config, context);
  if (!resumes && pooled === undefined) return false;
  using unfinished = resumes ? undefined : new NewFolder(folder);
  const root = fs.realpathSync(folder);
  if (pooled !== undefined) {
    using source = open(fs.realpathSync(pooled));
    markCloning(root, clone.request);
    // The patterns are the store's, which has filelogs only for the files that they name.
    const hgrc = cloneHgrc(peer, { shallow: source.isShallow, narrow: false }, options.ui ?? {}, source.config);
    createShare(layoutOf(root, source.layout.shared), source, { isRelative: false, sharesBookmarks: false, hgrc });
  }
  using repo = open(root);
  await runOperation(repo, { locks: 'working-copy' }, context, async () => {
    // A clone that was killed may have left a transaction in the store, which would stop all later ones.
    await recover(repo, { ...context, emit: () => {} });
    if (rules) writeSparseRules(repo, rules);
    await pullFromPeer(repo, peer, { heads, isClone: false }, context);
    const named = options.update ? await selectRevision(repo, quoteString(options.update), context) : undefined;
    registerShare(repo);
    if (repo.isShallow) registerClone(repo.files.cache.location, repo.root);
    unfinished?.keep();
    if (options.update !== false) {
      context.emit({ kind: 'status', text: 'updating working directory' });
      await moveAndReport(repo, named ?? defaultCheckout(repo), 'keep', context);
    }
    markCloned(root);
  });
  repo.cacheParentManifest();
  return true;
}

/** The root of the pool's repository for this clone, which is made if it is missing. */
async function providePooledStore(clone: PooledClone, config: Config, context: Context): Promise<string | undefined> {
  const status = (text: string) => void context.emit({ kind: 'status', text });
  const pool = config.get('share.pool');
  if (pool === undefined || config.raw('extensions', 'share')?.startsWith('!')) return undefined;
  const name = await nameInPool(clone, config, context);
  if (name === undefined) return undefined;
  if (clone.isNarrow) return status('(pooled storage not supported for narrow clones)');
  const root = join(pool, name);
  fs.mkdirSync(pool, { recursive: true });
  // As in hg, it waits for as long as another clone takes to fill the store.
  const waits = { timeoutSeconds: Infinity, quietSeconds: config.get('ui.timeout.warn') };
  using _lock = await acquireLock(`${root}.lock`, { description: `pooled repository ${root}`, ...waits }, context);
  if (!fs.existsSync(root)) {
    status(`(sharing from new pooled repository ${name})`);
    await makePooledStore(root, clone, config);
  } else if (!clone.shallow && new RequirementsFile(layoutOf(root)).has(SHALLOW)) {
    return status('(not using pooled storage: the pooled repository is shallow)');
  } else status(`(sharing from existing pooled repository ${name})`);
  return root;
}

async function nameInPool(
  { options, peer }: PooledClone,
  config: Config,
  context: Context,
): Promise<string | undefined> {
  const naming = config.get('share.poolnaming');
  if (naming === 'remote') {
    const location = config.paths(options.source)[0]?.location ?? options.source;
    return hash('sha1', encodeText(location.replace(/#.*/s, '')));
  }
  if (naming !== 'identity') throw new ShoalError('input', `unknown share naming mode: ${naming}`);
  const first = await serverNode(peer, 0, context);
  if (first !== undefined) return first;
  const isEmpty = (await peer.heads(context)).length === 0;
  const reason = isEmpty ? 'remote appears to be empty' : 'unable to resolve identity of remote';
  return void context.emit({ kind: 'status', text: `(not using pooled storage: ${reason})` });
}

/** hg takes any folder of that name for a finished store, so it is made under another. */
async function makePooledStore(root: string, { cloneInto, shallow }: PooledClone, config: Config): Promise<void> {
  const partial = join(fs.realpathSync(dirname(root)), `.${basename(root)}.partial`);
  fs.rmSync(partial, { recursive: true, force: true });
  await cloneInto(partial);
  fs.renameSync(partial, root);
  syncPath(dirname(root));
  if (!shallow) return;
  ignoringIoErrors(() => forgetClones(cacheLocation(config), [partial]));
  registerClone(cacheLocation(config), fs.realpathSync(root));
}
