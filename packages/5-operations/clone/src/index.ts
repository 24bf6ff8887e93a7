export { cloneRepository } from './clone.ts';
export { init } from './init.ts';
export { share } from './share.ts';
export { unshare } from './unshare.ts';
export { listWorkingCopies } from './working-copies.ts';
