import { bool, int, seconds, size } from './types.ts';

const MINUTE = 60;
const HOUR = 60 * MINUTE;

export const DAEMON_SETTINGS = {
  'remotefilelog.backgroundprefetch': bool(true, 'The daemon fetches what the next commands are likely to read.'),
  'remotefilelog.backgroundrepack': bool(true, 'The daemon repacks the cache when a generation fills.'),
  'remotefilelog.prefetchdelay': seconds(2 * MINUTE, "Seconds between a clone's prefetches of what is not urgent."),

  'shoal.backgroundgc': bool(true, 'The daemon runs gc every gcinterval, and when the cache passes cachelimit.'),
  'shoal.backgroundindex': bool(true, 'The daemon indexes changesets after a clone, pull or update.'),
  'shoal.commandservers': int(4, 'Most warm processes that a new daemon keeps for running commands.'),
  'shoal.daemon': bool(true, 'Use the daemon, and start it when none runs.'),
  'shoal.daemonidle': seconds(12 * HOUR, 'Seconds without a command until the daemon drops a clone, and then exits.'),
  'shoal.gcinterval': seconds(24 * HOUR, "Seconds between the daemon's scheduled runs of gc."),
  'shoal.keepconnection': seconds(5 * MINUTE, 'Seconds for which the daemon keeps an unused connection open.'),
  'shoal.poll': bool(true, "The daemon polls the server, and fetches the files of new changesets on a clone's branch."),
  'shoal.pollbudget': size(500 << 20, 'Most bytes that the daemon downloads unasked for one clone in a day.'),
  'shoal.pollinterval': seconds(2 * MINUTE, 'Seconds between polls, give or take a fifth.'),
};
