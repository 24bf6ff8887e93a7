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
export { formatBundle2Capability, PACKS_CAPABILITY, PACKS_COMMAND, parseCapabilities } from './capabilities.ts';
export { escapeForBatch, parseBatch } from './commands/batch.ts';
export { SHALLOW_BUNDLECAP } from './commands/getbundle.ts';
export { parseKeyList } from './http/key-list.ts';
export { quoteText, unquote } from './percent.ts';
export { Inbox } from './stream/inbox.ts';
export { ByteReader } from './stream/reader.ts';
export type { Arguments } from './transport.ts';
