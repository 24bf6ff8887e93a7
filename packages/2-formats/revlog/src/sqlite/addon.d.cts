export function loadSqliteAddon(): unknown;
