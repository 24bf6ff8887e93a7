import type { Flags } from '../flag.ts';

export const TEMPLATE_FLAG = {
  template: { short: 'T', value: 'TEMPLATE', help: "print with this template, or as JSON with 'json'" },
} as const satisfies Flags;
