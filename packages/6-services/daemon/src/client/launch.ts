import fs from 'node:fs';
import type { Writable } from 'node:stream';
import type { Config } from '@shoal/config';
import { type DaemonAddress, daemonFilePath } from '../protocol/address.ts';

/**
 * Starts a daemon and does not wait for it. If several start at once, all but one exit. A request that is written to
 * the returned stream is forwarded to the one that remains.
 */
export function launchDaemon(program: string, address: DaemonAddress, config: Config): Writable {
  const { spawn } = process.getBuiltinModule('node:child_process');
  fs.writeFileSync(daemonFilePath(address, 'starting'), '');
  const args = [program, address.folder, address.cache, String(config.get('shoal.daemonidle'))];
  // A detached daemon has no terminal to prompt on, and Ctrl-C does not reach it.
  const child = spawn(process.execPath, args, {
    cwd: '/',
    env: config.env,
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  // A daemon that fails to start costs only speed.
  child.on('error', () => {}).unref();
  return child.stdin.on('error', () => {});
}
