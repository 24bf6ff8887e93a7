export { changeNarrowSpec, requireNarrow } from './change.ts';
export { finishInterruptedChange, updateWorkingCopy } from './finish.ts';
