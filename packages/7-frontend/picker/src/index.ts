export { pickChanges } from './pick.ts';
