export { abortHistedit } from './finish.ts';
export { continueHistedit, editHisteditPlan, histedit } from './histedit.ts';
export { refuseToStripPlanned, remainingSteps } from './state.ts';
