import { BUNDLE_FILES, DaemonClient } from '@shoal/daemon';
import type { Invocation } from './invocation.ts';

const clients = new WeakMap<Invocation, DaemonClient>();

/** One for the whole command, so that a frozen daemon is waited for only once. */
export function daemonOf(invocation: Invocation): DaemonClient {
  const client = clients.get(invocation) ?? invocation.use(new DaemonClient(BUNDLE_FILES.daemonFile));
  clients.set(invocation, client);
  return client;
}
