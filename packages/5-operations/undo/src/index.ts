export { finishInterruptedUndo } from './carry-out.ts';
export { listOperations, type Operation } from './list.ts';
export { type Outcome, type StepOptions, step } from './step.ts';
