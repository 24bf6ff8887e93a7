/** The checks of the clone and of what it depends on: its server, the daemon and the cache. */

import fs from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { describePackLock, FileCache, locationsUnder, packFolder, tryPackLock } from '@shoal/cache';
import { ignoringIoErrors, isShoalError, tryLock } from '@shoal/core';
import { DaemonControl } from '@shoal/daemon';
import { evolutionAllows } from '@shoal/history';
import { exceededCacheLimit, recoverAll, verify } from '@shoal/maintenance';
import {
  cacheLocation,
  hasStaleNarrowSpec,
  interruptedTargets,
  Repo,
  Resources,
  refuseEllipses,
  refuseUnsupported,
  storeLockFile,
  unfinishedOperation,
  workingLockFile,
} from '@shoal/repo';
import { needsRecovery } from '@shoal/rewrite';
import type { Check, Finding } from './finding.ts';

const SERVER_TIMEOUT_SECONDS = 15;
/** shoal renews a cache's lock every minute. */
const SUSPECT_LOCK_MS = 10 * 60_000;

export const checkServer: Check = async ({ repo, config, invocation: { context } }) => {
  if (!repo || config.paths('default').length === 0) return { detail: 'none is set' };
  const url = repo.fileServer();
  const quick = config.withOverrides([`shoal.timeout=${SERVER_TIMEOUT_SECONDS}`]);
  let lastWarning = '';
  try {
    const { capabilities } = await repo.resources.peer(url, quick, {
      ...context,
      emit(event) {
        if (event.kind === 'warning') lastWarning = ` (${event.text})`;
      },
    });
    const lacks = (what: string, remedy: string): Finding => ({ detail: `${url.display} ${what}`, remedy });
    if (repo.isShallow && !capabilities.remotefilelog)
      return lacks('does not serve shallow clones', 'have remotefilelog.server turned on there');
    if (!capabilities.bundle2) return lacks('has no bundle2, so shoal cannot push to it', 'have it upgraded');
    if (capabilities.bundle2.has('obsmarkers') && !evolutionAllows(config, 'exchange'))
      return lacks('exchanges obsolescence markers, and this clone does not', 'set experimental.evolution = yes');
    return {
      detail: `${url.display} is ${capabilities.packEpoch ? 'shoal serve' : 'up'}${capabilities.remotefilelog ? ', and serves shallow clones' : ''}`,
    };
  } catch (error) {
    if (!isShoalError(error, 'network', 'remote', 'not-found')) throw error;
    return {
      detail: `${url.display}: ${error.message}${lastWarning}`,
      remedy: error.hint ?? 'check paths.default, your network and your login',
    };
  }
};

export const checkDaemon: Check = async ({ config, invocation }) => {
  if (!config.get('shoal.daemon')) return { detail: 'turned off' };
  const control = new DaemonControl(config, invocation.context);
  try {
    const status = await control.status();
    return { detail: status ? `running (pid ${status.pid})` : 'not running; a command will start it' };
  } catch (error) {
    if (!isShoalError(error, 'state')) throw error;
    return { detail: error.message, remedy: "run 'shoal daemon restart'", fix: () => control.stop() };
  }
};

export const checkCache: Check = ({ config, repo, invocation }) => {
  const location = cacheLocation(config);
  let nearest = packFolder(location);
  while (!ignoringIoErrors(() => fs.lstatSync(nearest))) nearest = dirname(nearest);
  // With the dot, this also fails for a file, and for a folder that cannot be entered.
  if (!ignoringIoErrors(() => fs.accessSync(`${nearest}/.`, fs.constants.W_OK) ?? true))
    return {
      detail: `${nearest} cannot be written`,
      remedy: 'change its permissions, or set remotefilelog.cachepath or cachegroup',
    };
  using opened = new FileCache(location, 'maintenance');
  const problems: Finding[] = [];
  const damaged = opened.suspects.size;
  if (damaged > 0)
    problems.push({
      detail: `${damaged} packs are damaged`,
      remedy: "run 'shoal verify' in a clone",
      ...(repo && { fix: () => verify(repo, { ...invocation.context, emit: () => {} }) }),
    });
  problems.push(...locationsUnder({ ...location, reponame: '' }).flatMap((each) => stuckLock(packFolder(each)) ?? []));
  const exceeded = exceededCacheLimit(config)?.setting;
  if (exceeded) {
    const detail =
      exceeded === 'shoal.diskreserve' ? `its disk has less free space than ${exceeded}` : `it is over ${exceeded}`;
    problems.push({ detail, remedy: "run 'shoal gc'" });
  }
  const privatePacks = repo && join(repo.layout.sharedShoal, 'packs-1');
  if (privatePacks && fs.existsSync(privatePacks))
    problems.push({
      detail: 'this clone kept packs of its own while the cache was read-only',
      remedy: `delete ${privatePacks}`,
      fix: () => fs.rmSync(privatePacks, { recursive: true }),
    });
  const { count } = opened.data;
  return problems.length > 0 ? problems : { detail: `${location.root} has ${count} datapack${count === 1 ? '' : 's'}` };
};

function stuckLock(folder: string): Finding | undefined {
  const lock = describePackLock(folder);
  if (!lock || (!lock.isAbandoned && lock.silentMs < SUSPECT_LOCK_MS)) return undefined;
  const { file, holder } = lock;
  if (lock.isAbandoned)
    return {
      detail: `the lock ${file} was left behind by ${holder}`,
      remedy: 'the next repack or gc breaks it',
      fix: () => tryPackLock(folder)?.[Symbol.dispose](),
    };
  return {
    detail: `the lock ${file} is held by ${holder}, which has not renewed it for ${Math.floor(lock.silentMs / 60_000)} minutes`,
    remedy: 'wait for that process; if it is stuck, end it, and if it is gone, delete the lock',
  };
}

export const checkClone: Check = ({ root, config, repo: opened, invocation }) => {
  if (root === undefined) return { detail: 'none here' };
  // If the clone could not be opened, opening it again throws the reason.
  const repo = opened ?? new Repo(root, config, new Resources());
  refuseUnsupported(repo);
  refuseEllipses(repo);
  for (const file of [workingLockFile(repo.layout), storeLockFile(repo.layout)]) {
    using lock = tryLock(file, root);
    const holder = ignoringIoErrors(() => fs.readlinkSync(file)) ?? 'another process';
    if (!lock)
      return {
        detail: `${relative(root, file)} is held by ${holder}`,
        remedy: 'wait for that process; if it is on another host and gone, delete the lock',
      };
  }
  if (needsRecovery(repo))
    return {
      detail: 'a command was interrupted',
      remedy: "run 'shoal recover'",
      fix: () => recoverAll(repo, { ...invocation.context, emit: () => {} }),
    };
  const [parent] = repo.workingParents();
  repo.dirstate.read();
  repo.manifest(parent);
  if (hasStaleNarrowSpec(repo))
    return { detail: "the working copy's narrowspec is stale", remedy: "run 'shoal tracked --update-working-copy'" };
  const operation = unfinishedOperation(repo);
  if (operation) return { detail: `a ${operation.name} is under way`, remedy: operation.hint };
  if (interruptedTargets(repo).length > 0) return { detail: 'an update was interrupted', remedy: "run 'shoal update'" };
  const kind = [repo.isShallow && 'shallow', repo.isNarrow && 'narrow'].filter(Boolean).join(' and ');
  return {
    detail: `${root} is ${kind || 'full'}, with ${repo.store.changelog.length} changesets; 'shoal verify' reads them all`,
  };
};
