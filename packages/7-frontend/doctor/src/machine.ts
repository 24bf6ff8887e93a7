/** The checks of Node, its optional addons and the file system. */

import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findBytecode, loadProgram } from '@shoal/bytecode';
import {
  deflate,
  describeError,
  hasNativeZstd,
  ignoringIoErrors,
  inflate,
  isShoalError,
  layoutOf,
  zstdCompress,
  zstdDecompress,
} from '@shoal/core';
import { sqliteVersion } from '@shoal/revlog';
import { diskWorkingCopy, foldersOf, Watcher } from '@shoal/worktree';
import { engines } from '../../../../package.json';
import type { Check, CheckSubject, Finding } from './finding.ts';

const WATCH_LIMIT_FILE = '/proc/sys/fs/inotify/max_user_watches';

export const checkNode: Check = () => {
  const [floor, { node: version }] = [engines.node.replace('>=', ''), process.versions];
  const detail = `${version} on ${process.platform} ${process.arch}`;
  return version.localeCompare(floor, 'en', { numeric: true }) >= 0
    ? { detail }
    : { detail, remedy: `install Node ${floor} or later` };
};

export const checkEncoding: Check = ({ config: { env, encoding } }) => {
  const locale = /\.([^@]+)/.exec(env.LC_ALL || env.LC_CTYPE || env.LANG || '')?.[1] ?? 'UTF-8';
  if (env.HGENCODING || /^utf-?8$/i.test(locale)) return { detail: encoding.name };
  return {
    detail: `shoal reads and writes UTF-8, but your locale asks for ${locale}`,
    remedy: `set HGENCODING=${locale}, or use a UTF-8 locale`,
  };
};

export const checkCompression: Check = () => {
  const sample = Buffer.from('sample');
  const isSound =
    inflate(deflate(sample), 'zlib').equals(sample) && zstdDecompress(zstdCompress(sample), 'zstd').equals(sample);
  if (!isSound) return { detail: 'an engine changes data', remedy: 'reinstall Node and shoal' };
  const cost = 'history is read more slowly, and zstd bundles are not compressed (Node 22.15 needs no addon)';
  return { detail: hasNativeZstd() ? 'zlib, zstd' : `the zstd addon is not installed, so ${cost}` };
};

export const checkStartUp: Check = ({ config }) => {
  const slow = 'so commands take up to twice as long to start';
  const bytecode = findBytecode(__dirname, config.env);
  if (!bytecode) {
    const advice = 'it is recorded in the background, if the package or your cache folder can be written';
    return { detail: `no bytecode for this Node, ${slow} (${advice})` };
  }
  const { cachedDataRejected } = loadProgram(__dirname, bytecode, require).script;
  return { detail: cachedDataRejected ? `Node's options rule out the bytecode, ${slow}` : 'from bytecode' };
};

export const checkSqlite: Check = () => {
  try {
    return { detail: sqliteVersion() };
  } catch (error) {
    if (!isShoalError(error, 'unsupported')) throw error;
    return { detail: 'not installed, so repositories with SQLite storage cannot be opened' };
  }
};

/** An empty repository on the clone's file system, or else in the temporary folder. */
function scratchFolder({ root, config }: CheckSubject): Disposable & { readonly path: string } {
  const path = fs.mkdtempSync(
    root === undefined ? join(config.env.TMPDIR || tmpdir(), 'shoal-') : join(layoutOf(root).hg, '.doctor-'),
  );
  fs.mkdirSync(layoutOf(path).hg);
  return { path, [Symbol.dispose]: () => fs.rmSync(path, { recursive: true, force: true }) };
}

export const checkWatcher: Check = async (subject) => {
  const cost = 'status looks at every file';
  if (!subject.config.get('shoal.daemon') || !subject.config.get('shoal.watch'))
    return { detail: `turned off, so ${cost}` };
  using scratch = scratchFolder(subject);
  try {
    await using started = await Watcher.start(scratch.path, () => true);
    if (!(await started.takeChanges())) return { detail: `this file system reports no changes, so ${cost}` };
  } catch (error) {
    return { detail: `${describeError(error)}, so ${cost}` };
  }
  const limit = Number(ignoringIoErrors(() => fs.readFileSync(WATCH_LIMIT_FILE, 'latin1')));
  if (!limit) return { detail: 'works' };
  const needed = subject.repo ? foldersOf(subject.repo.dirstate.read().entries.keys()).size + 1 : 0;
  const detail = `the system allows ${limit} watched folders${needed > 0 ? `, and this clone has ${needed}` : ''}`;
  // Editors and other clones count against the same limit, so one clone should take half at most.
  return needed * 2 > limit
    ? { detail, remedy: `raise it: sysctl fs.inotify.max_user_watches=${needed * 4}` }
    : { detail };
};

export const checkFileSystem: Check = (subject) => {
  using scratch = scratchFolder(subject);
  const file = join(scratch.path, 'file');
  fs.writeFileSync(file, '');
  const keepsMode = (mode: number) =>
    ignoringIoErrors(() => fs.chmodSync(file, mode) ?? (fs.statSync(file).mode & 0o100) === (mode & 0o100));
  const abilities = {
    'symbolic links': ignoringIoErrors(() => fs.symlinkSync('file', `${file}-link`) ?? true),
    'executable bits': keepsMode(0o755) && keepsMode(0o644),
  };
  const lacking = Object.entries(abilities).flatMap(([name, has]): Finding[] =>
    has ? [] : [{ detail: `it has no ${name}`, remedy: 'keep your clones on a local POSIX file system' }],
  );
  return lacking.length > 0
    ? lacking
    : {
        detail: `symbolic links, executable bits, ${diskWorkingCopy(scratch.path).view().foldsCase() ? 'folds case' : 'case-sensitive'}`,
      };
};
