/**
 * An entry of a `.dataidx`, inside the layout that `container/fanout.ts` describes:
 *
 *     node (20)  offset of the base's entry from the first entry (4, signed)  pack offset (8)  pack size (8)
 *
 * It is keyed by node alone: identical files under two paths share one entry.
 */
export const DATA_INDEX_ENTRY_SIZE = 40;
export const BASE_OFFSET_SIZE = 4;

/** Base offsets for a full text, and for a delta whose base is in another pack. */
export const FULL_TEXT = -1;
export const BASE_ELSEWHERE = -2;
