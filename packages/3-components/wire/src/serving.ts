/** The formats that the other end of the protocol needs. */
export { CHANGEGROUP_VERSIONS } from './bundle/changegroup.ts';
export { type RawPart, readContainer } from './bundle/container.ts';
export { decodeChangegroup, isUnderstood, readBookmarkRecords, readPhaseHeads, readRecords } from './bundle/parts.ts';
export {
  encodeBookmarks,
  encodeChangegroup,
  inChunks,
  type LazyChangegroup,
  LONGEST_PARAMETER,
  lazyChangegroupPart,
  type NewPart,
  phaseHeadsPart,
  streamContainer,
} from './bundle/write.ts';
export { escapeForBatch, parseBatch } from './commands/batch.ts';
export { SHALLOW_BUNDLECAP } from './commands/getbundle.ts';
export { parseKeyList } from './http/key-list.ts';
export {
  formatBundle2Capability,
  PACKS_CAPABILITY,
  PACKS_COMMAND,
  parseCapabilities,
} from './protocol/capabilities.ts';
export { quoteText, unquote } from './protocol/percent.ts';
export type { Arguments } from './protocol/transport.ts';
export { Inbox } from './stream/chunk-queue.ts';
export { ByteReader } from './stream/reader.ts';
