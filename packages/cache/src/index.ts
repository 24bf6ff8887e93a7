export { describeKey, parentKeys, refuseFlags, traceHistory } from './blob.ts';
export { FileCache } from './cache.ts';
export { type EncodedRevision, encodeFetched } from './encode-fetched.ts';
export { PackInstaller } from './install.ts';
export { type CacheLocation, makeCacheFolder, registerClone } from './location.ts';
export { LooseBlobs } from './loose.ts';
