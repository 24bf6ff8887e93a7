import { ShoalError } from '@shoal/core';

const FLAG_MEANINGS = new Map([
  [1 << 15, 'is censored'],
  [1 << 14, 'is an ellipsis of a narrow clone'],
  [1 << 13, 'is stored in LFS'],
  [1 << 12, 'keeps copy information in side data'],
]);

const KNOWN_FLAGS = [...FLAG_MEANINGS.keys()].reduce((all, flag) => all | flag);

/** `revision` names it in the error. */
export function refuseUnknownFlags(flags: number, revision: string): void {
  const unknown = flags & ~KNOWN_FLAGS;
  if (unknown) throw new ShoalError('unsupported', `${revision} has the unknown flag 0x${unknown.toString(16)}`);
}

/** A flag means that the stored text is not simply the revision's contents. */
export function refuseFlags(flags: number, revision: string): void {
  refuseUnknownFlags(flags, revision);
  for (const [flag, meaning] of FLAG_MEANINGS) {
    if (flags & flag) throw new ShoalError('unsupported', `${revision} ${meaning}, which is not supported`);
  }
}
