export const QUERY_SETTINGS = {};
