export { type BisectReport, bisect, bisectWithCommand, resetBisect } from './bisect.ts';
export { nextBisectSteps } from './next-steps.ts';
