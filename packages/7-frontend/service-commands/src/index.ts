export { CACHE_COMMANDS, PREFETCH_COMMAND } from './table/cache.ts';
export { DAEMON_COMMANDS } from './table/daemon.ts';
export { SERVER_COMMANDS } from './table/server.ts';
