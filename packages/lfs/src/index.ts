export { ObjectFolder } from './folder.ts';
export { Description, describeContents, describeFile, type LfsObject, piecesOf } from './object.ts';
export { openRemote } from './open.ts';
export { encodePointer, type Pointer, parsePointer } from './pointer.ts';
export { lfsProcessor } from './processor.ts';
export { type NamedObject, objectError, type Remote } from './remote.ts';
export { ObjectStore } from './store.ts';
