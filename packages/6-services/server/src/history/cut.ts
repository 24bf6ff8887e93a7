/** Where a store's files are cut into pieces. A push changes only the pieces at the ends of the files that it extends. */
import { crc32 } from 'node:zlib';
import { EXTENT_OVERHEAD, type Extent, LARGEST_PIECE } from '@shoal/wire';

export interface SizedFile {
  readonly name: string;
  readonly size: number;
}

/** A file's pieces shrink towards its end, so that few bytes are in the one piece that an append changes. */
const SMALLEST_FIXED_PIECE = LARGEST_PIECE / 64;
const PIECE_SIZES = [LARGEST_PIECE, LARGEST_PIECE / 4, LARGEST_PIECE / 16, SMALLEST_FIXED_PIECE];
/** One name in this many ends a piece of small files, so that a new file moves no other piece's bounds. */
const FILES_IN_PIECE = 48;
/** Encoded, this is 6,000 characters. Most proxies take a URL of 8,000. */
const LONGEST_EXTENT_LIST = 4500;

/** The extents of each piece. Small files share pieces, in the order of their names. */
export function cutIntoPieces(files: readonly SizedFile[]): Extent[][] {
  const isSmall = ({ size }: SizedFile) => size < SMALLEST_FIXED_PIECE;
  const small = files.filter(isSmall).sort((a, b) => (a.name < b.name ? -1 : 1));
  const large = files.filter((file) => !isSmall(file));
  return [...groupFiles(small), ...large.flatMap(cutFile).map((extent) => [extent])];
}

export function cutFile({ name, size: total }: SizedFile): Extent[] {
  const extents: Extent[] = [];
  for (let offset = 0; offset < total; ) {
    const left = total - offset;
    const size = PIECE_SIZES.find((candidate) => candidate <= left) ?? left;
    extents.push({ name, offset, size });
    offset += size;
  }
  return extents;
}

/** The bounds depend on the names alone, and not on the sizes, which every push changes. */
function* groupFiles(files: readonly SizedFile[]): Generator<Extent[]> {
  let [group, listSize]: [Extent[], number] = [[], 0];
  for (const [index, { name, size }] of files.entries()) {
    group.push({ name, offset: 0, size });
    listSize += EXTENT_OVERHEAD + name.length;
    const next = files[index + 1];
    const fitsNext =
      next &&
      listSize + EXTENT_OVERHEAD + next.name.length <= LONGEST_EXTENT_LIST &&
      (group.length + 1) * SMALLEST_FIXED_PIECE <= LARGEST_PIECE;
    if (fitsNext && crc32(name) % FILES_IN_PIECE !== 0) continue;
    yield group;
    [group, listSize] = [[], 0];
  }
}
