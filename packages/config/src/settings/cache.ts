export const CACHE_SETTINGS = {};
