import { once } from 'node:events';
import net from 'node:net';

/** A loopback port, for a server that cannot pick one itself. */
export async function freePort(): Promise<number> {
  const probe = net.createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const address = probe.address();
  await once(probe.close(), 'close');
  if (address === null || typeof address === 'string') throw new Error('cannot listen on loopback');
  return address.port;
}
