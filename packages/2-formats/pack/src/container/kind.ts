/** A pack is a pack file and an index, both named by the SHA-1 of the pack file. */
export interface PackKind {
  readonly name: 'data' | 'history';
  readonly packSuffix: string;
  readonly indexSuffix: string;
}

export const DATAPACK: PackKind = { name: 'data', packSuffix: '.datapack', indexSuffix: '.dataidx' };
export const HISTORYPACK: PackKind = { name: 'history', packSuffix: '.histpack', indexSuffix: '.histidx' };

/** History comes first: a text can be verified only where its history is known. */
export const PACK_KINDS = [HISTORYPACK, DATAPACK] as const;
