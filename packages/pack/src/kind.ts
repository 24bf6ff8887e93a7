/** A pack is two files that share a name: the SHA-1 of the first. */
export interface PackKind {
  readonly packSuffix: string;
  readonly indexSuffix: string;
}

export const DATAPACK: PackKind = { packSuffix: '.datapack', indexSuffix: '.dataidx' };
export const HISTORYPACK: PackKind = { packSuffix: '.histpack', indexSuffix: '.histidx' };
