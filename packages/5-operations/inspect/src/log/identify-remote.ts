import type { Config } from '@shoal/config';
import type { Context, Node } from '@shoal/core';
import { compareText } from '@shoal/query';
import type { Resources } from '@shoal/repo';
import { parseUrl } from '@shoal/wire';

/** The changeset that a server calls `name`, by default its tip, with the bookmarks that it has there. */
export async function identifyRemote(
  resources: Resources,
  config: Config,
  source: string,
  name: string | undefined,
  context: Context,
): Promise<{ node: Node; bookmarks: string[] }> {
  const url = parseUrl(config.paths(source)[0]?.location ?? source, config);
  const peer = await resources.peer(url, config, context);
  const [node, marks] = await Promise.all([
    peer.lookup(name ?? url.branch ?? 'tip', context),
    peer.listKeys('bookmarks', context),
  ]);
  return { node, bookmarks: [...marks].flatMap(([mark, target]) => (target === node ? mark : [])).sort(compareText) };
}
