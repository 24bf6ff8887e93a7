/**
 * An entry of a `.dataidx`, inside the frame that `fanout.ts` describes:
 *
 *     node (20)  offset of the base's entry from the first entry (4, signed)  pack offset (8)  pack size (8)
 *
 * It is keyed by node alone: identical files under two paths share one entry.
 */
export const INDEX_ENTRY_SIZE = 40;
export const BASE_OFFSET_SIZE = 4;

/** Base offsets that point nowhere. */
export const FULL_TEXT = -1;
export const BASE_ELSEWHERE = -2;
