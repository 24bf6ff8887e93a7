/** A command's way to the daemon. It loads none of the code that opens a clone. */
import { join } from 'node:path';
import { DaemonClient } from '@shoal/daemon';
import type { Invocation } from './invocation.ts';

export const DAEMON_FILE = join(__dirname, 'daemon.cjs');

const clients = new WeakMap<Invocation, DaemonClient>();

/** One for the whole command, so that a frozen daemon is waited for only once. */
export function daemonOf(invocation: Invocation): DaemonClient {
  const client = clients.get(invocation) ?? invocation.use(new DaemonClient(DAEMON_FILE));
  clients.set(invocation, client);
  return client;
}
