import { join } from 'node:path';
import { userCacheFolder } from '../environment/variables.ts';
import { bool, boolOr, choice, int, list, path, seconds, size, string } from './types.ts';

export const CLONE_SETTINGS = {
  'auth.cookiefile': path(() => undefined, "A file of cookies for http servers, in Netscape's format."),

  'commands.update.check': choice(
    ['abort', 'none', 'linear', 'noconflict'],
    'linear',
    'How strictly update checks for uncommitted changes.',
  ),
  'commands.update.requiredest': bool(false, 'Refuse an update that names no revision.'),

  'devel.disableloaddefaultcerts': bool(false, "Do not trust the system's certificate authorities."),

  'hostsecurity.ciphers': string(undefined, "The ciphers that https may use up to TLS 1.2, in OpenSSL's notation."),
  'hostsecurity.minimumprotocol': string('tls1.2', 'The oldest TLS that https may use, from tls1.0 to tls1.3.'),

  'http.timeout': seconds(undefined, 'Seconds of silence before an http request fails, in place of shoal.timeout.'),
  'http_proxy.always': bool(false, 'Use the proxy for localhost too.'),
  'http_proxy.host': string(undefined, 'The proxy, as host:port or a URL.'),
  'http_proxy.no': list([], 'Hosts that are reached without the proxy.'),
  'http_proxy.passwd': string(undefined, 'The password for the proxy.'),
  'http_proxy.user': string(undefined, 'The user name for the proxy.'),

  'phases.publish': bool(true, 'Whether changesets become public when they are pulled from this repository.'),

  'progress.delay': seconds(1, 'Seconds of work before a progress bar appears.'),
  'progress.disable': bool(false, 'Never show a progress bar.'),

  'pull.confirm': bool(false, 'Ask before a pull keeps what came.'),

  'remotefilelog.batchsize': int(undefined, 'Files asked for in one batch of x_rfl_getfile calls.', { min: 1 }),
  'remotefilelog.bgprefetchrevs': string(undefined, 'A revset that prefetch takes too when it is given no revision.'),
  'remotefilelog.cachegroup': string(undefined, 'The group that owns the cache, so that its members can share it.'),
  'remotefilelog.cachepath': path(
    (env) => join(userCacheFolder(env), 'shoal'),
    'The folder of the cache that all clones share.',
  ),
  'remotefilelog.debug': bool(false, 'Report how many files each command fetched.'),
  'remotefilelog.excludepattern': list([], 'Files that are never shallow: their whole history is pulled.'),
  'remotefilelog.fallbackpath': string(undefined, 'The server that files are fetched from, in place of paths.default.'),
  'remotefilelog.fetchwarning': string(undefined, 'A message to show when a command makes very many fetches.'),
  'remotefilelog.getfilesstep': int(10000, 'Most requests that wait for a reply on one ssh connection.', { min: 1 }),
  'remotefilelog.getfilestype': choice(
    ['optimistic', 'threaded'],
    'optimistic',
    'Whether getfilesstep applies (optimistic) or not (threaded). Either way, replies are read while requests go out.',
  ),
  'remotefilelog.includepattern': list([], 'If set, only these files are shallow.'),
  'remotefilelog.prefetchdays': int(14, 'Limits bgprefetchrevs to the changesets of this many days. 0: no limit.'),
  'remotefilelog.pullprefetch': string(undefined, 'A revset whose files are fetched after each pull.'),
  'remotefilelog.reponame': string(undefined, "The repository's folder in the cache."),

  'share.pool': path(() => undefined, 'A folder of stores. A new clone becomes a share of the one for its repository.'),
  'share.poolnaming': string(
    'identity',
    'What names a store in the pool: the first changeset (identity) or the URL (remote).',
  ),

  'shoal.checkhistory': size(64 << 20, 'History that arrives is hashed at once if it is no larger than this.'),
  'shoal.connections': int(0, 'Most connections for one fetch. 0: chosen by its size and its pace.', { min: 0 }),
  'shoal.localhistory': bool(true, 'A clone takes public history from the cache and its clones, and leaves it there.'),
  'shoal.retries': int(3, 'How many times a dropped connection is tried again.', { min: 0 }),
  'shoal.timeout': seconds(
    600,
    'Seconds of silence before a connection counts as dropped, and of waiting for a busy server.',
  ),
  'shoal.workers': int(0, 'Worker threads for a large fetch or checkout. 0: one for each core, up to 8.', { min: 0 }),

  'trusted.groups': list([], "Groups whose repositories' hgrc files are read. * trusts all."),
  'trusted.users': list([], "Users whose repositories' hgrc files are read. * trusts all."),

  'ui.available-memory': size(0, "The memory that a clone bundle's REQUIREDRAM is held against. 0: the machine's."),
  'ui.clonebundlefallback': bool(
    true,
    'Clone from the server if its clone bundle fails. In hg this is off by default.',
  ),
  'ui.clonebundleprefers': list([], 'KEY=value items that choose among clone bundles, the weightiest first.'),
  'ui.clonebundles': bool(true, "Start a clone from one of the server's clone bundles."),
  'ui.debug': bool(false, 'Print debugging output.'),
  'ui.quiet': bool(false, 'Print less.'),
  'ui.relative-paths': boolOr('legacy', 'Print paths from the current folder. legacy: each command decides.'),
  'ui.remotecmd': string('hg', 'The command that runs Mercurial on an ssh server.'),
  'ui.report_untrusted': bool(true, 'Warn when an hgrc is ignored because of its owner.'),
  'ui.ssh': string('ssh', 'The ssh command.'),
  'ui.ssherrorhint': string(undefined, 'A hint to show when an ssh connection fails.'),
  'ui.timeout': int(600, 'Seconds to wait for a lock. A negative number waits for ever.'),
  'ui.verbose': bool(false, 'Print more.'),

  'web.cacerts': path(() => undefined, 'A PEM file of the certificate authorities that https trusts.'),
};
