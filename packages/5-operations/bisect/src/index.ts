export { type BisectReport, bisect, bisectWithCommand, resetBisect } from './bisect.ts';
