import { type Config, formatHgrc, formatList } from '@shoal/config';
import { type Context, ShoalError } from '@shoal/core';
import { TAGS_FILE } from '@shoal/history';
import { cacheLocation, shallowPatterns } from '@shoal/repo';
import { type Capabilities, type Peer, parseUrl, type RemoteUrl } from '@shoal/wire';

export interface CloneKind {
  readonly shallow: boolean;
  readonly narrow: boolean;
}

export interface RecordedUi {
  readonly ssh?: string | undefined;
  readonly remotecmd?: string | undefined;
}

/**
 * Adds the files that cannot be shallow to `excludepattern`: `.hgtags`, because stock hg sees tags only in a real
 * filelog, and those that this server cannot be asked for.
 */
export async function withNeededExclusions(config: Config, peer: Peer, context: Context): Promise<Config> {
  const unfetchable = await peer.unfetchablePatterns(context);
  if (unfetchable.length > 0) {
    context.emit({
      kind: 'note',
      text: 'this server cannot be asked for names outside ASCII, so those files are not shallow',
    });
  }
  const excluded = new Set([...shallowPatterns(config).exclude, TAGS_FILE, ...unfetchable]);
  return config.withOverrides([`remotefilelog.excludepattern=${formatList([...excluded])}`]);
}

/** The new clone's hgrc. It has all that stock hg needs to use the clone, whatever the user's own hgrc says later. */
export function cloneHgrc(
  { url, capabilities }: Peer,
  { shallow, narrow }: CloneKind,
  ui: RecordedUi,
  config: Config,
): string {
  const store = config.section('lfs').find(({ name, source }) => name === 'url' && source === '--config')?.value;
  const lfs = { url: store && /^https?:/.test(store) ? parseUrl(store, config).withoutPassword : store };
  // In a narrow clone hg 6.3 writes only changegroup 03, which it has turned off by default.
  const experimental = { changegroup3: narrow || undefined };
  const common = { paths: { default: url.withoutPassword }, ui: { ...ui }, lfs, experimental };
  const extensions = { narrow: narrow ? '' : undefined, remotefilelog: shallow ? '' : undefined };
  if (!shallow) return formatHgrc({ ...common, extensions });
  const { root, reponame } = cacheLocation(config);
  const { include, exclude } = shallowPatterns(config);
  const remotefilelog = {
    cachepath: root,
    fallbackpath: capabilities.isShallow ? fileServerOf(url, capabilities, config) : undefined,
    reponame: reponame || undefined,
    cachegroup: config.get('remotefilelog.cachegroup'),
    includepattern: include.length > 0 ? include : undefined,
    excludepattern: exclude,
  };
  return formatHgrc({ ...common, extensions, remotefilelog });
}

/** The clone of a shallow clone fetches files where that one does. A folder on another machine is out of reach. */
function fileServerOf(source: RemoteUrl, { fileServer }: Capabilities, config: Config): string {
  const isReachable = fileServer && (source.scheme === 'file' || parseUrl(fileServer, config).scheme !== 'file');
  const location = config.get('remotefilelog.fallbackpath') ?? (isReachable ? fileServer : undefined);
  if (location) return location;
  throw new ShoalError('input', `${source.display} is a shallow clone, whose server cannot be reached from here`, {
    hint: 'name a server that has the files with --config remotefilelog.fallbackpath=URL',
  });
}
