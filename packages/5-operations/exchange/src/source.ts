import type { Config, NamedPath } from '@shoal/config';
import type { Context } from '@shoal/core';
import { type DiscoveryPeer, noDefaultPathError } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import type { Peer, RemoteUrl } from '@shoal/wire';

/** What a pull asks of a server. */
export type PullSource = DiscoveryPeer & Pick<Peer, 'url' | 'getBundle'>;

/** Connects for a command that only compares, such as `incoming` or `outgoing`. */
export function connectToCompare(repo: Repo, url: RemoteUrl, context: Context): Promise<Peer> {
  context.emit({ kind: 'status', text: `comparing with ${url.display}` });
  return repo.resources.peer(url, repo.config, context);
}

/** Each of `sources` is a URL or a name from `[paths]`. None means `default`. */
export function sourcesOf(config: Config, sources: readonly string[]): NamedPath[] {
  if (sources.length > 0) return sources.flatMap((source) => config.locate(source));
  if (config.paths('default').length > 0) return config.locate('default');
  throw noDefaultPathError();
}
