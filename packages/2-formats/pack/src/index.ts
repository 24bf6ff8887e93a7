export { findFileDamage } from './check.ts';
export { DATAPACK, HISTORYPACK, PACK_KINDS, type PackKind } from './container/kind.ts';
export { OpenPack } from './container/open-pack.ts';
export { PackFile } from './container/pack-file.ts';
export { isAbandoned, TEMPORARY_SUFFIX, temporaryStem } from './container/temporary.ts';
export {
  type DataEntry,
  encodeDataEntry,
  encodeStreamedEntry,
  readDataEntry,
  type StreamedEntry,
} from './datapack/entry.ts';
export { DATA_INDEX_ENTRY_SIZE } from './datapack/index-entry.ts';
export { readEntryAt, readEntryInPlace } from './datapack/large-entry.ts';
export { DataPack, type DataSlot } from './datapack/read.ts';
export { DataPackWriter } from './datapack/write.ts';
export { hashPath } from './historypack/index-entry.ts';
export { HistoryPack, type SearchKey, searchKey, searchKeyFromHash, sectionLength } from './historypack/read.ts';
export {
  encodeSection,
  type HistoryEntry,
  type HistorySection,
  newestFirst,
  readSection,
  smallestSectionSize,
} from './historypack/section.ts';
export { HistoryPackWriter } from './historypack/write.ts';
export { salvageDataEntries, salvageSections } from './salvage.ts';
