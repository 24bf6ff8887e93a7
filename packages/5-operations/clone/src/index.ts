export { clone } from './clone.ts';
export { init } from './init.ts';
