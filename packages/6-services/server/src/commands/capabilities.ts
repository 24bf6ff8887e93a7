import { ignoringError } from '@shoal/core';
import { evolutionAllows } from '@shoal/history';
import { epochOf } from '@shoal/maintenance';
import { formatNarrowSpec } from '@shoal/match';
import { LFS, type Repo, storeFormat, streamFormats } from '@shoal/repo';
import {
  CHANGEGROUP_VERSIONS,
  formatBundle2Capability,
  GROUPS_CAPABILITY,
  NARROW_CAPABILITY,
  NARROW_CLONE_CAPABILITY,
  NARROW_STREAM_CAPABILITY,
  PACKS_CAPABILITY,
  PIECES_CAPABILITY,
  percentEncodeText,
  SHALLOW_CLONE_CAPABILITY,
  SHALLOW_WIDEN_CAPABILITY,
  urlWithLogin,
} from '@shoal/wire';
import type { WireCall } from '../call.ts';
import { offersCloneBundles } from './clonebundles.ts';
import { offersNarrow } from './narrow.ts';
import { canStream } from './stream.ts';

const BASE_CAPABILITIES = [
  'batch',
  'branchmap',
  'getbundle',
  'known',
  'lookup',
  'pushkey',
  'unbundle=HG10GZ,HG10BZ,HG10UN',
];
const BUNDLE2: [string, readonly string[]][] = [
  ['HG20', []],
  ['bookmarks', []],
  ['changegroup', CHANGEGROUP_VERSIONS],
  ['error', ['abort', 'unsupportedcontent', 'pushraced', 'pushkey']],
  ['listkeys', []],
  ['phases', ['heads']],
  ['pushkey', []],
];

export function capabilities({ repo, transport }: WireCall): string {
  const requirements = repo.requirements.read();
  const streams = canStream(repo);
  const streamsNarrow = streams && offersNarrow(repo) && repo.config.get('experimental.server.stream-narrow-clones');
  const when = (holds: unknown, ...words: string[]) => (holds ? words : []);
  const shallow = [
    ...['x_rfl_getflogheads', 'x_rfl_getfile', `${PACKS_CAPABILITY}=${epochOf(repo)}`, GROUPS_CAPABILITY],
    ...when(transport === 'ssh', 'exp-remotefilelog-ssh-getfiles-1'),
  ];
  const bundle2 = new Map(BUNDLE2);
  if (repo.config.get('server.concurrent-push-mode') !== 'strict') bundle2.set('checkheads', ['related']);
  if (evolutionAllows(repo.config, 'exchange')) bundle2.set('obsmarkers', ['V0', 'V1']);
  if (streams) bundle2.set('stream', ['v2']);
  return [
    ...BASE_CAPABILITIES,
    formatBundle2Capability(new Map([...bundle2].sort(([a], [b]) => (a < b ? -1 : 1)))),
    ...when(streams, `streamreqs=${streamFormats(requirements).join()}`),
    ...when(streams && repo.config.get('server.preferuncompressed'), 'stream-preferred'),
    ...when(offersNarrow(repo), NARROW_CAPABILITY, SHALLOW_WIDEN_CAPABILITY),
    ...when(streamsNarrow, NARROW_STREAM_CAPABILITY),
    ...when(offersCloneBundles(repo), 'clonebundles', 'clonebundles_manifest'),
    ...when(streams && transport === 'http', PIECES_CAPABILITY),
    ...(repo.narrow ? [`${NARROW_CLONE_CAPABILITY}=${formatNarrowSpec(repo.narrow.spec).toString('hex')}`] : []),
    ...when(!storeFormat(requirements).sqlite, 'lfs'),
    ...when(requirements.has(LFS), 'lfs-serve'),
    ...(repo.isShallow ? shallowCloneCapabilities(repo) : when(repo.config.get('remotefilelog.server'), ...shallow)),
    ...when(transport === 'http', 'httpheader=1024'),
    ...when(transport === 'http' && repo.config.get('experimental.httppostargs'), 'httppostargs'),
  ].join(' ');
}

/** Clients ask for a shallow changegroup only if they see `x_rfl_getfile`, although a shallow clone refuses that command. */
function shallowCloneCapabilities(repo: Repo): string[] {
  const server = ignoringError('input', () => repo.fileServer());
  // The client may not know a short scheme.
  const location = server && urlWithLogin({ ...server, password: undefined });
  return ['x_rfl_getfile', SHALLOW_CLONE_CAPABILITY + (location ? `=${percentEncodeText(location)}` : '')];
}
