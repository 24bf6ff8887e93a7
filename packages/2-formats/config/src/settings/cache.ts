import { bool, choice, int, path, size, sizes } from './types.ts';

const [KB, MB, GB] = [2 ** 10, 2 ** 20, 2 ** 30];
const DAY_SECONDS = 24 * 3600;

export const CACHE_SETTINGS = {
  'packs.maxchainlen': int(1000, 'Most deltas between a revision and a full text after a repack.', { min: 0 }),
  'packs.maxpackfilecount': int(
    0,
    'With more packs of one kind, an incremental repack merges the smallest. 0: no limit.',
    { min: 0 },
  ),
  'packs.maxpacksize': size(0, 'The size at which a repack starts another pack. 0: no limit.'),

  'remotefilelog.cachelimit': size(1000 * GB, 'The size above which gc evicts what was least recently used.'),
  'remotefilelog.data.gencountlimit': int(2, 'A generation with more datapacks than this is repacked.', { min: 0 }),
  'remotefilelog.data.generations': sizes([GB, 100 * MB, MB], 'The sizes that part the generations of datapacks.'),
  'remotefilelog.data.maxrepackpacks': int(50, 'Most datapacks in one incremental repack.', { min: 0 }),
  'remotefilelog.data.repackmaxpacksize': size(4 * GB, 'An incremental repack leaves larger datapacks alone.'),
  'remotefilelog.data.repacksizelimit': size(
    100 * MB,
    'An incremental repack takes no more datapacks once it has this much.',
  ),
  'remotefilelog.gcrepack': bool(
    false,
    'A repack drops revisions that no clone needs and that are older than nodettl.',
  ),
  'remotefilelog.history.gencountlimit': int(2, 'A generation with more historypacks than this is repacked.', {
    min: 0,
  }),
  'remotefilelog.history.generations': sizes(
    [100 * MB, 10 * MB, MB, 100 * KB],
    'The sizes that part the generations of historypacks. hg has only the first.',
  ),
  'remotefilelog.history.maxrepackpacks': int(50, 'Most historypacks in one incremental repack.', { min: 0 }),
  'remotefilelog.history.repackmaxpacksize': size(400 * MB, 'An incremental repack leaves larger historypacks alone.'),
  'remotefilelog.history.repacksizelimit': size(
    100 * MB,
    'An incremental repack takes no more historypacks once it has this much.',
  ),
  'remotefilelog.nodettl': int(
    30 * DAY_SECONDS,
    'Seconds after its commit for which gcrepack keeps a revision that no clone needs.',
  ),
  'remotefilelog.repackonhggc': bool(
    false,
    'gc repacks too. With gcrepack, it also drops expired revisions from packs.',
  ),
  'remotefilelog.server': bool(false, 'The repository serves shallow clones, and gc tends the caches for that.'),
  'remotefilelog.servercachepath': path(
    () => undefined,
    "A server's cache of blobs, in place of .hg/remotefilelogcache.",
  ),
  'remotefilelog.serverexpiration': int(30, "Days for which gc keeps a server's blob that no head needs."),
  'remotefilelog.validatecache': choice(
    ['on', 'strict', 'off'],
    'on',
    'on: damaged cache files are set aside. strict: prefetch also reads what is cached. off: damage is only passed over.',
  ),
  'remotefilelog.validatecachelog': path(() => undefined, 'A file that gets a line for each damaged cache file.'),

  'shoal.diskreserve': int(
    5,
    'Without a cachelimit, gc evicts until this percentage of the disk is free. 0: it does not.',
    { min: 0 },
  ),

  'shelve.maxbackups': int(10, 'How many shelves are kept in .hg/shelve-backup after their use.', { min: 0 }),
};
