/** Takes a large text from a server's reply to the cache and the working copy, without ever holding all of it. */
import { encodeLarge, hasLargeText, type LargeReply, type PackInstaller } from '@shoal/cache';
import { type ByteSource, type FileKey, fileContents, loadSource, type Spool } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import type { FetchedFile } from '@shoal/wire';
import type { FileStamp, FileWrite } from '@shoal/worktree';
import { DraftFile } from './draft.ts';

/** A reply with a large text. Disposal frees the disk space that it takes. */
export class ReceivedText implements Disposable {
  private constructor(
    private readonly key: FileKey,
    private readonly form: LargeReply['form'],
    private readonly bytes: Buffer | Spool,
  ) {}

  /** Whether `file` must go through `receive`. It is quick for nearly all others. */
  static mayBe({ blob, rest }: FetchedFile, form: string): boolean {
    return rest !== undefined || isLarge(form, blob);
  }

  /** Waits for all of the reply. It comes back whole if it has no text that can be streamed. */
  static async receive(file: FetchedFile, form: string, installer: PackInstaller): Promise<ReceivedText | Buffer> {
    const { key, blob, rest } = file;
    const { path, node } = key;
    if (!rest) return isLarge(form, blob) ? new ReceivedText({ path, node }, form, blob) : blob;
    const spool = installer.openSpool();
    let received: ReceivedText | undefined;
    try {
      await spool.append([blob]);
      await spool.append(rest);
      if (isLarge(form, spool)) received = new ReceivedText({ path, node }, form, spool);
      return received ?? loadSource(spool);
    } finally {
      if (!received) spool[Symbol.dispose]();
    }
  }

  get length(): number {
    return this.bytes.length;
  }

  /** Checks the text, and only then adds it to a pack and gives the working file its name. A link is not written. */
  async install(
    repo: Repo,
    installer: PackInstaller,
    placement: FileWrite | undefined,
    signal: AbortSignal,
  ): Promise<FileStamp | undefined> {
    const { key, form, bytes } = this;
    using draft = placement && placement.flag !== 'l' ? new DraftFile(repo, placement) : undefined;
    using spool = installer.openSpool();
    let isFirst = true;
    const onText = (piece: Buffer) => {
      draft?.write(isFirst ? fileContents(piece) : piece);
      isFirst = false;
    };
    const known = repo.files.cache.historyWithoutText(key);
    const { entry, historySections } = await encodeLarge({ key, form, bytes, known }, { spool, onText, signal });
    await installer.addLarge(entry, Buffer.concat(historySections), signal);
    return draft?.moveIntoPlace();
  }

  [Symbol.dispose](): void {
    if (!Buffer.isBuffer(this.bytes)) this.bytes[Symbol.dispose]();
  }
}

function isLarge(form: string, bytes: ByteSource): form is LargeReply['form'] {
  return (form === 'blob' || form === 'record') && hasLargeText(form, bytes);
}
