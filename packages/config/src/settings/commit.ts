export const COMMIT_SETTINGS = {};
