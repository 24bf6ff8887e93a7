export { ObjectFolder } from './objects/folder.ts';
export { Description, describeContents, describeFile, type LfsObject, piecesOf } from './objects/object.ts';
export { ObjectStore } from './objects/store.ts';
export { encodePointer, type Pointer, parsePointer } from './pointer.ts';
export { lfsProcessor } from './processor.ts';
export { openRemote } from './remote/open.ts';
export { type NamedObject, objectError, type Remote } from './remote/remote.ts';
