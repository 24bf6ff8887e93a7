import { badPatch } from './reader.ts';

/** How git's format spells a plain file, an executable one and a symbolic link. */
export const GIT_MODES = { '': '100644', x: '100755', l: '120000' } as const;

export function flagOfGitMode(mode: string): keyof typeof GIT_MODES {
  if (mode === GIT_MODES.l) return 'l';
  // Early versions of git wrote every permission bit. Only the owner's execute bit counts.
  const owner = /^100([0-7])[0-7]{2}$/.exec(mode)?.[1];
  if (owner === undefined) throw badPatch(`unsupported file mode ${mode}`);
  return Number(owner) % 2 === 1 ? 'x' : '';
}
