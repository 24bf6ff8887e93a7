/**
 * A revision's flags say that its stored bytes differ from its text. Each flag has a processor that converts between
 * the two.
 */
import { ShoalError } from './error.ts';
import { describeKey, type FileKey, type RepoPath } from './path.ts';

export const CENSORED_FLAG = 1 << 15;
export const ELLIPSIS_FLAG = 1 << 14;
export const LFS_FLAG = 1 << 13;
export const COPIES_FLAG = 1 << 12;

/** Every known flag, in the order in which hg applies their processors on write. */
const FLAG_NAMES: ReadonlyMap<number, string> = new Map([
  [COPIES_FLAG, 'copies-info'],
  [LFS_FLAG, 'LFS'],
  [ELLIPSIS_FLAG, 'ellipsis'],
  [CENSORED_FLAG, 'censored'],
]);
const KNOWN_FLAGS = COPIES_FLAG | LFS_FLAG | ELLIPSIS_FLAG | CENSORED_FLAG;

/**
 * A revision as revlogs, deltas, packs and bundles carry it. Running the flag processors on it gives the revision's
 * text, a plain `Buffer` that includes the copy header and that the node hashes. Without flags the two are the same
 * bytes.
 */
export interface RawText {
  readonly flags: number;
  readonly bytes: Buffer;
}

export interface ProcessorOutput {
  readonly bytes: Buffer;
  /** Whether the node can be checked against these bytes. */
  readonly isHashed: boolean;
}

export interface FlagProcessor {
  /** Undoes `write`. */
  read(bytes: Buffer, key: FileKey): ProcessorOutput;
  write(bytes: Buffer, key: FileKey): ProcessorOutput;
  /** Whether the node can be checked against the stored bytes. It may throw if they are malformed. */
  checkRaw(bytes: Buffer, key: FileKey): boolean;
  /** Whether a commit gives the flag to a file with contents of this size. */
  claims?(path: RepoPath, size: number): boolean;
}

export class FlagRegistry {
  private readonly processors = new Map<number, FlagProcessor>();

  register(flag: number, processor: FlagProcessor): void {
    checkFlagRegistration(flag, [...this.processors.keys()]);
    this.processors.set(flag, processor);
  }

  /** The flags of a new revision. */
  flagsFor(path: RepoPath, size: number): number {
    return [...this.processors].reduce(
      (flags, [flag, processor]) => flags | (processor.claims?.(path, size) ? flag : 0),
      0,
    );
  }

  /** Turns a raw text into the revision's text. The result has `isHashed` only if every processor says so. */
  read({ flags, bytes }: RawText, key: FileKey): ProcessorOutput {
    return this.applyChain(this.chain(flags, key).reverse(), 'read', bytes, key);
  }

  write(flags: number, text: Buffer, key: FileKey): RawText {
    return { flags, bytes: this.applyChain(this.chain(flags, key), 'write', text, key).bytes };
  }

  /**
   * Whether the node can be checked against the raw text. Every processor is shown the same bytes, which are the output
   * of the last one that wrote.
   */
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

  private applyChain(
    chain: readonly FlagProcessor[],
    step: 'read' | 'write',
    bytes: Buffer,
    key: FileKey,
  ): ProcessorOutput {
    return chain.reduce<ProcessorOutput>(
      (before, processor) => {
        const after = processor[step](before.bytes, key);
        return { bytes: after.bytes, isHashed: before.isHashed && after.isHashed };
      },
      { bytes, isHashed: true },
    );
  }
}

/** Throws unless `flag` is one of hg's flags and is not in `taken`. */
export function checkFlagRegistration(flag: number, taken: readonly number[]): void {
  if (!FLAG_NAMES.has(flag)) throw new ShoalError('input', `cannot register processor on unknown flag ${hex(flag)}`);
  if (taken.includes(flag)) throw new ShoalError('input', `cannot register multiple processors on flag ${hex(flag)}`);
}

/** Throws if `flags` has a bit that hg does not define. `revision` names the revision in the error. */
export function refuseUnknownFlags(flags: number, revision: string): void {
  const unknown = flags & ~KNOWN_FLAGS;
  if (unknown) throw new ShoalError('unsupported', `${revision} has the unknown flag ${hex(unknown)}`);
}

/** Throws on any flag. This is for revisions that no processor applies to, such as changesets. */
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
