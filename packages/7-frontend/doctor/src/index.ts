export { buildReport } from './report.ts';
export { type CheckResult, runChecks, subjectOf } from './run.ts';
