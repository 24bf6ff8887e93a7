export const DAEMON_SETTINGS = {};
