import { type Flags, secondary } from '../flag.ts';

export const TEMPLATE_FLAG = {
  template: { short: 'T', value: 'TEMPLATE', help: "print with this template, or as JSON with 'json'" },
} as const satisfies Flags;

export const STYLE_FLAG = secondary({
  style: { value: 'STYLE', help: 'print in this style, or with this style file' },
});
