export function loadZstdAddon(): typeof import('@toondepauw/node-zstd');
export function loadPortable(): typeof import('fzstd');
