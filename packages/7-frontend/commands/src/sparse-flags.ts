import type { Args, Flags } from '@shoal/arguments';

/** For the commands that make a working copy. */
export const SPARSE_FLAGS = {
  include: { value: 'PATTERN', repeats: true, help: 'make a sparse checkout with these files' },
  exclude: { value: 'PATTERN', repeats: true, help: 'make a sparse checkout without these files' },
  'enable-profile': {
    value: 'FILE',
    repeats: true,
    help: 'make a sparse checkout with the rules of this tracked file',
  },
} as const satisfies Flags;

export function sparseRulesOf(
  args: Args<keyof typeof SPARSE_FLAGS>,
): Record<'include' | 'exclude' | 'enableProfiles', readonly string[]> {
  return {
    include: args.values('include'),
    exclude: args.values('exclude'),
    enableProfiles: args.values('enable-profile'),
  };
}
