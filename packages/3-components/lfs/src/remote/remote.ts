import { type Context, describeKey, type FileKey, isShoalError, ShoalError } from '@shoal/core';
import type { LfsObject } from '../objects/object.ts';

/** An object, with a file revision that points to it. Errors name that revision. */
export interface ObjectWithKey extends LfsObject {
  readonly key: FileKey;
}

export interface TransferOptions {
  readonly retries: number;
  /** How many objects are transferred at once. */
  readonly width: number;
  /** How long a busy server is waited for. Zero means no limit. */
  readonly maxRetryAfterSeconds: number;
}

export type ObjectReceiver = (object: ObjectWithKey, pieces: AsyncIterable<Buffer>) => Promise<void>;
export type ObjectSender = (object: ObjectWithKey) => AsyncIterable<Buffer>;

/** A remote store of objects. A failure of one object does not stop the others, and is thrown when they are done. */
export interface LfsRemote extends Disposable {
  download(objects: readonly ObjectWithKey[], receive: ObjectReceiver, context: Context): Promise<void>;
  /** Uploads the objects that the store lacks, and returns them. */
  upload(objects: readonly ObjectWithKey[], send: ObjectSender, context: Context): Promise<ObjectWithKey[]>;
}

export function objectError({ key, oid }: ObjectWithKey, code: ShoalError['code'], problem: string): ShoalError {
  return new ShoalError(code, `${describeKey(key)}: LFS object ${oid} ${problem}`);
}

/** Gathers the failures of single objects. */
export class ObjectFailures {
  private readonly errors: ShoalError[] = [];

  add(error: unknown): void {
    if (!isShoalError(error, 'corrupt', 'not-found', 'remote')) throw error;
    this.errors.push(error);
  }

  throwFirst(): void {
    const [first, ...others] = this.errors;
    if (!first) return;
    const message = others.length === 0 ? first.message : `${first.message} (and ${others.length} more)`;
    throw new ShoalError(first.code, message, { hint: first.hint, cause: first });
  }
}
