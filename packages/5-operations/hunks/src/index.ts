export { askWithHelp, refuseNonInteractive } from './ask.ts';
export { chosenText, type FileChoice, joinLines } from './changed-file.ts';
export { chooseHunks, hunkOptionsOf, offerChanges } from './choose.ts';
export { type ChosenChanges, type ChosenTexts, chooseChanges, chooseTexts } from './chosen-changes.ts';
export { leftOverText } from './left-over.ts';
export { writeText } from './write-text.ts';
