export const MERGE_SETTINGS = {};
