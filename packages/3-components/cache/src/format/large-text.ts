/** A file revision's stored text that is read in pieces, and checked against its node on the way. */
import {
  type ByteSource,
  decompressPiecesSync,
  describeKey,
  type FileKey,
  inflatePieces,
  isShoalError,
  isSystemError,
  LARGE_TEXT,
  type Pieces,
  ShoalError,
  timedCheckpoint,
  withLongFirstPiece,
} from '@shoal/core';
import { patchPieces, streamingPatcher } from '@shoal/delta';
import type { DataEntry, HistoryEntry } from '@shoal/pack';
import { startHashOf } from './blob.ts';
import { type DeltaChain, HEADER_ALLOWANCE, largestTextOf } from './delta-chain.ts';

export function isLargeEntry({ flags, size, data }: DataEntry): boolean {
  return flags === 0 && (size ?? data?.length ?? 0) > LARGE_TEXT;
}

/** The text as a pack has it, or else a way to read it from a blob or a filelog. */
type Storage =
  | (DeltaChain<DataEntry> & { readonly top: DataEntry })
  | { readonly read: () => Iterable<Buffer>; readonly isIncompressible?: boolean };

export class LargeText {
  /** Whether a read found it damaged or gone. */
  hasFailed = false;

  /** It is sound if it matches any entry of `history`. `onFailure` gets the error of a read that failed. */
  constructor(
    readonly key: FileKey,
    readonly history: readonly HistoryEntry[],
    private readonly storage: Storage,
    private readonly onFailure: (error: Error) => void = () => {},
  ) {}

  /** The pack entry that stores it. */
  get entry(): DataEntry | undefined {
    return 'top' in this.storage ? this.storage.top : undefined;
  }

  /** Whether compressing it is known to be of no use. */
  get isIncompressible(): boolean {
    return 'read' in this.storage && this.storage.isIncompressible === true;
  }

  get deltaCount(): number {
    return 'top' in this.storage ? this.storage.deltas.length : 0;
  }

  /** The first piece has all of the copy header. The pieces end in an error unless they hash to the node. */
  async *pieces(signal: AbortSignal): AsyncGenerator<Buffer, void> {
    try {
      yield* checkedPieces(this.key, this.history, this.unchecked(), signal);
    } catch (error) {
      throw this.noted(error);
    }
  }

  /** Checks that `compressed` inflates to this text, and gives the text's size. */
  async checkCopy(compressed: ByteSource, signal: AbortSignal): Promise<number> {
    let size = 0;
    const text = inflatePieces(compressed, `a new copy of ${describeKey(this.key)}`);
    for await (const piece of checkedPieces(this.key, this.history, text, signal)) size += piece.length;
    return size;
  }

  /** As `checkSync`, with a verdict in place of an error. */
  isIntact(): boolean {
    try {
      this.checkSync();
    } catch (error) {
      if (!this.hasFailed) throw error;
    }
    return !this.hasFailed;
  }

  /** Throws if it is damaged. This is for code that cannot wait, and is slower than reading the pieces. */
  checkSync(): void {
    try {
      this.hashSync();
    } catch (error) {
      throw this.noted(error);
    }
  }

  private noted(error: unknown): unknown {
    if (isShoalError(error, 'corrupt') || isSystemError(error, 'ENOENT')) {
      this.hasFailed = true;
      this.onFailure(error);
    }
    return error;
  }

  private hashSync(): void {
    const { storage, key } = this;
    const check = new NodeCheck(key, this.history);
    const name = describeKey(key);
    const inflated = (entry: DataEntry) =>
      decompressPiecesSync('zlib', entry.data ?? entry.compressed, name, largestTextOf(entry));
    const pieces = 'read' in storage ? storage.read() : patchPieces(inflated(storage.bottom), storage.deltas, name);
    for (const piece of pieces) check.add(piece);
    check.finish();
  }

  private async *unchecked(): AsyncGenerator<Buffer, void> {
    const { storage, key } = this;
    if ('read' in storage) return yield* storage.read();
    const { bottom, deltas } = storage;
    const patch = streamingPatcher(deltas, describeKey(key));
    for await (const piece of inflatePieces(bottom.data ?? bottom.compressed, describeKey(key), largestTextOf(bottom)))
      yield* patch(piece);
    yield* patch(Buffer.alloc(0));
  }
}

/** Passes on the text of `key`, with its copy header in the first piece, and throws at the end if it is another text. */
export async function* checkedPieces(
  key: FileKey,
  history: readonly HistoryEntry[],
  text: Pieces,
  signal: AbortSignal,
): AsyncGenerator<Buffer, void> {
  const check = new NodeCheck(key, history);
  const pause = timedCheckpoint(signal);
  for await (const piece of withLongFirstPiece(text, HEADER_ALLOWANCE)) {
    check.add(piece);
    yield piece;
    await pause();
  }
  check.finish();
}

class NodeCheck {
  private readonly hashes;

  constructor(
    private readonly key: FileKey,
    history: readonly HistoryEntry[],
  ) {
    this.hashes = history.map(startHashOf);
  }

  add(piece: Buffer): void {
    for (const hash of this.hashes) hash.update(piece);
  }

  finish(): void {
    if (!this.hashes.some((hash) => hash.digest('hex') === this.key.node))
      throw new ShoalError('corrupt', `integrity check failed on ${describeKey(this.key)}`);
  }
}
