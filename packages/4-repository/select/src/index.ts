export { type PatternScope, selectMatcher } from './matcher.ts';
export { filesOfRevisions, prefetch, usualRevsets } from './prefetch.ts';
export { Names, WORKING_NODE } from './revsets/names.ts';
export { selectRevision, selectRevisionOrWorking, selectRevisions, selectRevSet, withNames } from './revsets/select.ts';
