import fs from 'node:fs';
import type { Writable } from 'node:stream';
import type { Config } from '@shoal/config';
import { isSystemError, readIfExists, spawnDetached } from '@shoal/core';
import { type DaemonAddress, daemonFilePath } from '../protocol/address.ts';

/**
 * Starts a daemon and does not wait for it. If several start at once, all but one exit. A request that is written to
 * the returned stream is forwarded to the one that remains.
 */
export function launchDaemon(program: string, address: DaemonAddress, config: Config): Writable | undefined {
  fs.writeFileSync(daemonFilePath(address, 'starting'), '');
  const limits = [config.get('shoal.daemonidle'), config.get('shoal.commandservers')];
  const args = [program, address.folder, address.cache, ...limits.map(String)];
  // A detached daemon has no terminal to prompt on, and Ctrl-C does not reach it.
  const child = spawnDetached({ file: process.execPath, args, cwd: '/', env: config.env }, ['pipe']);
  // A daemon that fails to start costs only speed.
  child.on('error', () => {}).unref();
  return child.stdin?.on('error', () => {}) ?? undefined;
}

/** Kills the daemon that the pid file names. Returns false if that pid names another process here. */
export function killDaemon(pid: number): boolean {
  // In another pid namespace, the daemon's pid names a different process or none. Only Linux has pid namespaces.
  const commandLine = readIfExists(`/proc/${pid}/cmdline`)?.toString() ?? '';
  if (process.platform === 'linux' && !/daemon\.cjs\0|\0daemon\0/.test(commandLine)) return false;
  try {
    process.kill(pid, 'SIGKILL');
  } catch (error) {
    if (!isSystemError(error, 'ESRCH')) throw error;
  }
  return true;
}

export function daemonPid(address: DaemonAddress): number | undefined {
  const text = readIfExists(daemonFilePath(address, 'pid'))?.toString() ?? '';
  return /^[1-9]\d*\n$/.test(text) ? Number(text) : undefined;
}
