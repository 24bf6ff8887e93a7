export { ObjectFolder } from './objects/folder.ts';
export {
  type LfsObject,
  LfsObjectHasher,
  lfsObjectOfContents,
  lfsObjectOfFile,
  readFileChunks,
} from './objects/object.ts';
export { ObjectStore } from './objects/store.ts';
export { encodePointer, type LfsPointer, parsePointer } from './pointer.ts';
export { lfsProcessor } from './processor.ts';
export { openLfsRemote } from './remote/open.ts';
export { type LfsRemote, type ObjectWithKey, objectError } from './remote/remote.ts';
