import { type Context, describeKey, type FileKey, isShoalError, ShoalError } from '@shoal/core';
import type { LfsObject } from '../objects/object.ts';

/** An object, and a revision that points to it, which names it in errors. */
export interface NamedObject extends LfsObject {
  readonly key: FileKey;
}

export interface TransferOptions {
  readonly retries: number;
  /** How many objects are under way at once. */
  readonly width: number;
  /** The longest that a server may ask to be left alone. */
  readonly patienceSeconds: number;
}

export type Receiver = (object: NamedObject, pieces: AsyncIterable<Buffer>) => Promise<void>;
export type Sender = (object: NamedObject) => AsyncIterable<Buffer>;

/** A store of objects elsewhere. One object that fails does not stop the others; it is named once they are done. */
export interface Remote extends Disposable {
  download(objects: readonly NamedObject[], receive: Receiver, context: Context): Promise<void>;
  /** Gives those that the store lacked. */
  upload(objects: readonly NamedObject[], send: Sender, context: Context): Promise<NamedObject[]>;
}

export function objectError({ key, oid }: NamedObject, code: ShoalError['code'], problem: string): ShoalError {
  return new ShoalError(code, `${describeKey(key)}: LFS object ${oid} ${problem}`);
}

/** Gathers the failures of single objects. */
export class Failures {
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
