import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startServer } from '../../../scripts/server.ts';
import { PROJECT_ROOT } from '../../support/program.ts';
import type { Sshd } from '../../support/servers/sshd.ts';

const ROUND_TRIP_MS = 50;
const RELAY = fileURLToPath(new URL('relay.ts', import.meta.url));

/** One way to reach the sshd. */
export interface Route {
  readonly name: string;
  /** Add an absolute path for a repository's URL. */
  readonly url: string;
}

export interface Network extends AsyncDisposable {
  /** The ssh command, for either route. */
  readonly ssh: string;
  readonly near: Route;
  readonly far: Route;
}

/** Adds a slow route to an sshd. The relay is a process of its own, so that it keeps time while this one is busy. */
export async function startNetwork(sshd: Sshd, logDir: string): Promise<Network> {
  const { hostname, port } = new URL(sshd.url);
  const relay = await startServer([process.execPath, '--import', 'tsx', RELAY, port, String(ROUND_TRIP_MS)], {
    cwd: PROJECT_ROOT,
    log: join(logDir, 'relay.log'),
    ready: /(?<=relaying from )\d+(?=\.)/,
  });
  return {
    // The host's key is known under the sshd's own port.
    ssh: `${sshd.ssh} -o 'HostKeyAlias=[${hostname}]:${port}'`,
    near: { name: 'loopback', url: sshd.url },
    far: { name: `${ROUND_TRIP_MS} ms round trip`, url: `ssh://${hostname}:${relay.greeting}/` },
    [Symbol.asyncDispose]: () => relay[Symbol.asyncDispose](),
  };
}
