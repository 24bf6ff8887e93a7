/** How git's format spells a plain file, an executable one and a symbolic link. */
export const GIT_MODES = { '': '100644', x: '100755', l: '120000' } as const;
