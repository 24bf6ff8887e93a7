/** A push: the bundle is taken whole, and then applied in one transaction. */
import fs from 'node:fs';
import { join } from 'node:path';
import { explainSystemError, isShoalError, readAt, ShoalError, uniqueSuffix, writeAll } from '@shoal/core';
import { transact } from '@shoal/history';
import { runOperation } from '@shoal/repo';
import { ByteReader, type NewPart, readContainer, streamContainer } from '@shoal/wire';
import { type StreamReply, TooLargeError, type WireCall } from '../call.ts';
import { errorPart, outputParts } from './message-parts.ts';
import { PushProcessor, PushRaceError } from './push.ts';

const PIECE_SIZE = 1 << 20;

export async function unbundle(call: WireCall): Promise<StreamReply> {
  call.requirePush();
  using spool = new Spool(call.repo.layout.shoal);
  // A slow client must not hold the lock.
  await spool.fill(call.upload(), call.repo.config.get('shoal.maxpush'));
  const parts = await apply(call, spool.reader()).catch((thrown: unknown) => {
    const error = explainSystemError(thrown);
    if (!isShoalError(error)) throw error;
    return [errorPart(error, error instanceof PushRaceError ? 'error:pushraced' : 'error:abort')];
  });
  return { chunks: [Buffer.concat([...streamContainer([...outputParts(call), ...parts])])] };
}

function apply(call: WireCall, bundle: ByteReader): Promise<NewPart[]> {
  const { repo, context } = call;
  return runOperation(repo, { locks: 'both' }, context, async () => {
    const push = await transact(repo, 'serve', context, async (transaction, variables) => {
      const started = new PushProcessor(
        call,
        transaction,
        Object.assign(variables, { source: 'serve', url: call.url, bundle2: true }),
      );
      for await (const part of readContainer(bundle, refuseInterruption)) await started.applyPart(part);
      return started;
    });
    return push.finish();
  });
}

async function refuseInterruption(): Promise<void> {
  throw new ShoalError('remote', 'the client gave up in the middle of its bundle');
}

/** Holds an upload in a file that is unlinked at once, so that not even a kill leaves it behind. */
class Spool implements Disposable {
  private readonly file: string;
  private readonly fd: number;
  private size = 0;

  constructor(folder: string) {
    fs.mkdirSync(folder, { recursive: true });
    this.file = join(folder, `push-${uniqueSuffix()}`);
    this.fd = fs.openSync(this.file, 'wx+');
    fs.unlinkSync(this.file);
  }

  async fill(pieces: AsyncIterable<Buffer>, limit: number): Promise<void> {
    for await (const piece of pieces) {
      this.size += piece.length;
      if (this.size > limit) throw new TooLargeError('the push', limit);
      writeAll(this.fd, piece, this.file);
    }
  }

  reader(): ByteReader {
    let at = 0;
    return new ByteReader(async () => {
      const length = Math.min(this.size - at, PIECE_SIZE);
      at += length;
      return length > 0 ? [readAt(this.fd, at - length, length, this.file)] : [];
    });
  }

  [Symbol.dispose](): void {
    fs.closeSync(this.fd);
  }
}
