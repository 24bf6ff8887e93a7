export type { FilePatterns } from './fileset-context.ts';
export { type PatternScope, selectMatcher, selectWorkingFiles } from './matcher.ts';
export { defaultPrefetchRevsets, filesOfRevisions, prefetch } from './prefetch.ts';
export { RevsetContext, WORKING_NODE } from './revsets/context.ts';
export { lastOfDate } from './revsets/last-of-date.ts';
export {
  selectRevision,
  selectRevisionOrWorking,
  selectRevisions,
  selectRevSet,
  withRevsetContext,
} from './revsets/select.ts';
