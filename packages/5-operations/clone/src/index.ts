export { cloneRepository } from './clone.ts';
export { init } from './init.ts';
