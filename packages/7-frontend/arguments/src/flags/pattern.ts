import { type Flags, secondary } from '../flag.ts';

export const PATTERN_FLAGS = {
  include: { short: 'I', value: 'PATTERN', repeats: true, help: 'take only files that match' },
  exclude: { short: 'X', value: 'PATTERN', repeats: true, help: 'leave out files that match' },
} as const satisfies Flags;

export const SUBREPOS_FLAG = secondary({
  subrepos: { short: 'S', help: 'go into subrepositories; where there are any, hg runs the command' },
});
