export { type DateRange, parseDateRange } from './date/range.ts';
export { parseZonedDate } from './date/zoned.ts';
export { queryRevisions } from './revset/evaluate.ts';
export type { Parents, RevsetRepo } from './revset/repo.ts';
export type { RevSet } from './revset/set.ts';
export { compareText, toJsonRow } from './template/json.ts';
export * from './template/value.ts';
