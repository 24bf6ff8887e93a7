import { hash } from 'node:crypto';
import { hasExited, thisHost, uniqueSuffix } from '@shoal/core';

/** hg's ending for a pack that is still being written. */
export const TEMPORARY_SUFFIX = '-tmp';

const OWN_NAME = /^shoal-([0-9a-f]{8})-(\d+)-/;
/** Nothing tells whether hg, or a process on another host, still writes to a file. This much silence has to do. */
const SILENCE_MS = 3600_000;

function hostTag(): string {
  return hash('sha1', thisHost(), 'hex').slice(0, 8);
}

/** Names the writing process, so that what a kill leaves behind can be cleared at once. */
export function temporaryStem(): string {
  return `shoal-${hostTag()}-${uniqueSuffix()}`;
}

export function isAbandoned(name: string, modifiedMs: number): boolean {
  const [, host, pid] = OWN_NAME.exec(name) ?? [];
  return host === hostTag() ? hasExited(Number(pid)) : Date.now() - modifiedMs > SILENCE_MS;
}
