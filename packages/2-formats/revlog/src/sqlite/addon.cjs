// A plain `require`, since it is loaded on first use from code that cannot wait.
exports.loadSqliteAddon = () => require('@photostructure/sqlite');
