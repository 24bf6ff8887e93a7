export function loadAddon(): typeof import('@toondepauw/node-zstd');
