export { askWithHelp, refuseNonInteractive } from './ask.ts';
export { chosenText, type FileChoice } from './changed-file.ts';
export { chooseHunks, hunkOptionsOf, offerChanges } from './choose.ts';
export { type ChosenChanges, chooseChanges, chooseTexts } from './chosen-changes.ts';
