export { importPatches } from './import.ts';
