import { hash } from 'node:crypto';
import { hasExited, thisHost, uniqueSuffix } from '@shoal/core';

/** hg's ending for a pack that is still being written. */
export const TEMPORARY_SUFFIX = '-tmp';

const OWN_NAME = /^shoal-([0-9a-f]{8})-(\d+)-/;
/**
 * There is no way to tell whether hg, or a process on another host, is still writing a file. It counts as abandoned
 * after this long without a change.
 */
const ABANDONED_AFTER_MS = 3600_000;

function hostTag(): string {
  return hash('sha1', thisHost(), 'hex').slice(0, 8);
}

/** The name includes the host and pid, so that the files of a killed process can be removed at once. */
export function temporaryStem(): string {
  return `shoal-${hostTag()}-${uniqueSuffix()}`;
}

export function isAbandoned(name: string, modifiedMs: number): boolean {
  const [, host, pid] = OWN_NAME.exec(name) ?? [];
  return host === hostTag() ? hasExited(Number(pid)) : Date.now() - modifiedMs > ABANDONED_AFTER_MS;
}
