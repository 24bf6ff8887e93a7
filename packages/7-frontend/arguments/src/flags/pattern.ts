import type { Flags } from '../flag.ts';

export const PATTERN_FLAGS = {
  include: { short: 'I', value: 'PATTERN', repeats: true, help: 'take only files that match' },
  exclude: { short: 'X', value: 'PATTERN', repeats: true, help: 'leave out files that match' },
} as const satisfies Flags;
