import type { Config } from '@shoal/config';
import type { Context } from '@shoal/core';
import type { HttpClient, HttpOptions } from './http/client.ts';
import { Peer } from './peer.ts';
import { parseUrl, type RemoteUrl } from './protocol/url.ts';
import type { SshOptions } from './ssh/transport.ts';

export interface ConnectOptions extends HttpOptions, SshOptions {}

/**
 * Opens a client for a server that is not Mercurial, such as LFS, with the settings, proxies and passwords that a
 * repository would get.
 */
export async function openHttp(url: RemoteUrl, config: Config, options: HttpOptions): Promise<HttpClient> {
  return new (await import('./http/client.ts')).HttpClient(url, config, options);
}

/**
 * Connects to a server and reads its capabilities. `context` applies to this call only, not to the peer's later calls.
 */
export async function connect(
  location: RemoteUrl | string,
  config: Config,
  context: Context,
  options: ConnectOptions = {},
): Promise<Peer> {
  const url = typeof location === 'string' ? parseUrl(location, config) : location;
  // Each transport loads Node modules that would slow the start of every command.
  const transport =
    url.scheme === 'ssh' || url.scheme === 'file'
      ? await (await import('./ssh/transport.ts')).connectSsh(url, config, context, options)
      : await (await import('./http/transport.ts')).connectHttp(url, config, context, options);
  return new Peer(url, transport);
}
