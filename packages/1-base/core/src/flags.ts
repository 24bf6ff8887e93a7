/** A revision's flags say that what is stored is not simply its text, and each has a processor that converts the two. */
import { ShoalError } from './error.ts';
import { describeKey, type FileKey, type RepoPath } from './path.ts';

export const CENSORED_FLAG = 1 << 15;
export const ELLIPSIS_FLAG = 1 << 14;
export const LFS_FLAG = 1 << 13;
export const COPIES_FLAG = 1 << 12;

/** All the flags that there are, in the order in which hg applies them on write. */
const FLAG_NAMES: ReadonlyMap<number, string> = new Map([
  [COPIES_FLAG, 'copies-info'],
  [LFS_FLAG, 'LFS'],
  [ELLIPSIS_FLAG, 'ellipsis'],
  [CENSORED_FLAG, 'censored'],
]);
const KNOWN_FLAGS = COPIES_FLAG | LFS_FLAG | ELLIPSIS_FLAG | CENSORED_FLAG;

/**
 * A revision as revlogs, deltas, packs and bundles carry it. Its cooked text, which has the copy header and which the node
 * hashes, is a plain `Buffer`. Without flags the two are the same bytes.
 */
export interface RawText {
  readonly flags: number;
  readonly bytes: Buffer;
}

export interface Processed {
  readonly bytes: Buffer;
  /** Whether the node can be checked against these bytes. */
  readonly isHashed: boolean;
}

export interface FlagProcessor {
  /** Undoes `write`. */
  read(bytes: Buffer, key: FileKey): Processed;
  write(bytes: Buffer, key: FileKey): Processed;
  /** Whether the node can be checked against the stored bytes. It may throw if they are malformed. */
  checkRaw(bytes: Buffer, key: FileKey): boolean;
  /** Whether a commit gives the flag to a file with contents of this size. */
  claims?(path: RepoPath, size: number): boolean;
}

export class FlagRegistry {
  private readonly processors = new Map<number, FlagProcessor>();

  register(flag: number, processor: FlagProcessor): void {
    refuseToRegister(flag, [...this.processors.keys()]);
    this.processors.set(flag, processor);
  }

  /** The flags of a new revision. */
  flagsFor(path: RepoPath, size: number): number {
    return [...this.processors].reduce(
      (flags, [flag, processor]) => flags | (processor.claims?.(path, size) ? flag : 0),
      0,
    );
  }

  /** The cooked text. It is hashed if every processor says so. */
  read({ flags, bytes }: RawText, key: FileKey): Processed {
    return this.inTurn(this.chain(flags, key).reverse(), 'read', bytes, key);
  }

  write(flags: number, text: Buffer, key: FileKey): RawText {
    return { flags, bytes: this.inTurn(this.chain(flags, key), 'write', text, key).bytes };
  }

  /** Whether the node can be checked against `raw` as it is. Only the last processor to write has its own bytes to see. */
  checkRaw({ flags, bytes }: RawText, key: FileKey): boolean {
    return this.chain(flags, key)
      .reverse()
      .every((processor) => processor.checkRaw(bytes, key));
  }

  private chain(flags: number, key: FileKey): FlagProcessor[] {
    refuseUnknownFlags(flags, describeKey(key));
    return [...FLAG_NAMES.keys()].flatMap((flag) => {
      if (!(flags & flag)) return [];
      const processor = this.processors.get(flag);
      if (!processor) throw missingProcessor(flag, describeKey(key));
      return processor;
    });
  }

  private inTurn(chain: readonly FlagProcessor[], step: 'read' | 'write', bytes: Buffer, key: FileKey): Processed {
    return chain.reduce<Processed>(
      (before, processor) => {
        const after = processor[step](before.bytes, key);
        return { bytes: after.bytes, isHashed: before.isHashed && after.isHashed };
      },
      { bytes, isHashed: true },
    );
  }
}

/** Throws unless `flag` is one of hg's, and is not `taken`. */
export function refuseToRegister(flag: number, taken: readonly number[]): void {
  if (!FLAG_NAMES.has(flag)) throw new ShoalError('input', `cannot register processor on unknown flag ${hex(flag)}`);
  if (taken.includes(flag)) throw new ShoalError('input', `cannot register multiple processors on flag ${hex(flag)}`);
}

/** `revision` names it in the error. */
export function refuseUnknownFlags(flags: number, revision: string): void {
  const unknown = flags & ~KNOWN_FLAGS;
  if (unknown) throw new ShoalError('unsupported', `${revision} has the unknown flag ${hex(unknown)}`);
}

/** For a revision that no processor applies to, such as a changeset. */
export function refuseFlags(flags: number, revision: string): void {
  refuseUnknownFlags(flags, revision);
  for (const flag of FLAG_NAMES.keys()) if (flags & flag) throw missingProcessor(flag, revision);
}

function missingProcessor(flag: number, revision: string): ShoalError {
  return new ShoalError(
    'unsupported',
    `${revision}: missing processor for flag ${hex(flag)} (${FLAG_NAMES.get(flag)})`,
  );
}

function hex(flag: number): string {
  return `0x${flag.toString(16)}`;
}
