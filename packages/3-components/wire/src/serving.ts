/** The wire formats that `shoal serve` needs. */
export { CHANGEGROUP_VERSIONS } from './bundle/changegroup.ts';
export { type RawPart, readContainer } from './bundle/container.ts';
export {
  decodeChangegroup,
  isSupportedPart,
  readBookmarkRecords,
  readPartRecords,
  readPhaseHeads,
} from './bundle/parts.ts';
export {
  encodeBookmarks,
  encodeChangegroup,
  inChunks,
  type LazyChangegroup,
  LONGEST_PARAMETER,
  lazyChangegroupPart,
  markersParts,
  type NewPart,
  phaseHeadsPart,
  streamContainer,
} from './bundle/write.ts';
export { escapeForBatch, parseBatch } from './commands/batch.ts';
export { SHALLOW_BUNDLECAP } from './commands/getbundle.ts';
export {
  formatBundle2Capability,
  GROUPS_CAPABILITY,
  GROUPS_COMMAND,
  NARROW_CAPABILITY,
  NARROW_CLONE_CAPABILITY,
  NARROW_STREAM_CAPABILITY,
  NARROW_STREAM_COMMAND,
  PACKS_CAPABILITY,
  PACKS_COMMAND,
  parseCapabilities,
  SHALLOW_CLONE_CAPABILITY,
  SHALLOW_WIDEN_CAPABILITY,
  SHALLOW_WIDEN_COMMAND,
} from './protocol/capabilities.ts';
export { parseKeyList } from './protocol/key-list.ts';
export { percentDecode, percentEncodeText } from './protocol/percent.ts';
export * from './protocol/pieces.ts';
export type { WireArguments } from './protocol/transport.ts';
export { ChunkQueue } from './stream/chunk-queue.ts';
export { ByteReader } from './stream/reader.ts';
