import type { Flags } from '../flag.ts';

export const TOOL_FLAG = {
  tool: { short: 't', value: 'TOOL', help: 'the merge tool, such as :merge3, :other or one from [merge-tools]' },
} as const satisfies Flags;
