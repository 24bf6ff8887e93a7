export function loadAddon(): unknown;
