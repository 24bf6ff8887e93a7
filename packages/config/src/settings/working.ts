export const WORKING_SETTINGS = {};
