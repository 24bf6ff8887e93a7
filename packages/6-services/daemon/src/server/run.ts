import { describeError } from '@shoal/core';
import { DaemonLog } from '../logging/log.ts';
import type { DaemonOptions } from '../protocol/program.ts';
import { VERSION } from '../protocol/version.ts';
import { Daemon } from './daemon.ts';
import { DaemonListener } from './listener.ts';

export async function runDaemonUntilStopped(options: DaemonOptions): Promise<boolean> {
  const daemon = await startDaemon(options);
  await daemon?.stopped;
  return daemon !== undefined;
}

/** Returns `undefined` if another daemon has the address. */
export async function startDaemon(options: DaemonOptions): Promise<Daemon | undefined> {
  const log = new DaemonLog(options.address, options.echo);
  process.on('uncaughtExceptionMonitor', (error) => log.error(`crashed: ${error.stack ?? describeError(error)}`));
  const listener = await DaemonListener.take(options.address);
  if (!listener) return undefined;
  log.info(`started: pid ${process.pid}, version ${VERSION}, cache ${options.address.cache}`);
  return new Daemon(options, listener, log);
}
