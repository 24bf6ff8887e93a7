/**
 * A user's daemons share a folder that only that user can enter. Each has these files there, named for its cache:
 *
 *     <name>.sock   <name>.pid   <name>.log   <name>.log.old
 *     <name>.starting   <name>.lock       only while it starts
 *     <name>.silent                       from when a command gets no answer until the daemon runs again
 */
import fs from 'node:fs';
import { isAbsolute, join } from 'node:path';
import type { Config, Environment } from '@shoal/config';
import { isSystemError, ShoalError } from '@shoal/core';

export interface DaemonAddress {
  readonly folder: string;
  readonly cache: string;
}

export type DaemonFile = 'sock' | 'pid' | 'log' | 'log.old' | 'starting' | 'lock' | 'silent';

const PRIVATE_MODE = 0o700;
const FNV_OFFSET = 0xcbf29ce484222325n;
const FNV_PRIME = 0x100000001b3n;

export function addressOf(config: Config): DaemonAddress {
  return { folder: runtimeFolder(config.env), cache: config.get('remotefilelog.cachepath') };
}

export function daemonFilePath({ folder, cache }: DaemonAddress, file: DaemonFile): string {
  return join(folder, `${nameOf(cache)}.${file}`);
}

/**
 * Creates the folder if needed, and checks that it is private. Anyone else who could write to it could pose as the
 * daemon and receive passwords.
 */
export function ensurePrivateFolder({ folder }: DaemonAddress): void {
  try {
    fs.mkdirSync(folder, PRIVATE_MODE);
  } catch (error) {
    if (!isSystemError(error, 'EEXIST')) throw error;
  }
  if (isPrivateFolder(folder)) return;
  throw new ShoalError('unsafe', `${folder} is not a folder that you alone can enter`, {
    hint: 'remove it, or set XDG_RUNTIME_DIR to a folder of your own',
  });
}

export function isPrivateFolder(folder: string): boolean {
  const stats = fs.lstatSync(folder, { throwIfNoEntry: false });
  return stats?.isDirectory() === true && isOurs(stats) && (stats.mode & 0o777) === PRIVATE_MODE;
}

/** After `su`, or once a login has ended, XDG_RUNTIME_DIR names a folder that belongs to another user or is gone. */
export function runtimeFolder({ XDG_RUNTIME_DIR: runtime, TMPDIR: temporary }: Environment): string {
  if (runtime && isAbsolute(runtime) && fs.existsSync(runtime) && isOurs(fs.statSync(runtime)))
    return join(runtime, 'shoal');
  return join(temporary && isAbsolute(temporary) ? temporary : '/tmp', `shoal-${process.getuid?.()}`);
}

function isOurs({ uid }: fs.Stats): boolean {
  return uid === process.getuid?.();
}

/** FNV-1a, because loading `node:crypto` would take longer than a quick command's whole request. */
function nameOf(cache: string): string {
  let hash = FNV_OFFSET;
  for (const byte of Buffer.from(cache)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * FNV_PRIME);
  return hash.toString(36);
}
