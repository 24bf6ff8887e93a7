export { type CheckResult, runChecks } from './run.ts';
