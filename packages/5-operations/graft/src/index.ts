export { backout } from './backout.ts';
export { abortGraft, stopGraft } from './end.ts';
export { continueGraft, type GraftOutcome, graftChangesets } from './graft.ts';
