import type { FileFlag, RepoPath, Rev } from '@shoal/core';
import type { MergeSides } from '@shoal/delta';

export interface MergeSide {
  readonly path: RepoPath;
  /** `undefined` if this side has no such file. */
  readonly contents: Buffer | undefined;
  readonly flag: FileFlag;
  readonly rev: Rev;
  readonly label: string;
}

export interface FileMerge extends MergeSides<MergeSide> {
  /** Where the result goes. The local version is there already. */
  readonly path: RepoPath;
  readonly tool: string | undefined;
}

/**
 * `deleted` means that the caller must delete the file. `halted` means that it is unresolved and the user wants no more
 * files merged.
 */
export type FileMergeOutcome = 'merged' | 'deleted' | 'unresolved' | 'halted';

export function mapSides<From, To>(
  sides: MergeSides<From>,
  convert: (value: From, side: keyof MergeSides<From>) => To,
): MergeSides<To> {
  return {
    local: convert(sides.local, 'local'),
    base: convert(sides.base, 'base'),
    other: convert(sides.other, 'other'),
  };
}
