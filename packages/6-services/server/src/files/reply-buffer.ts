const BUFFER_BYTES = 1 << 20;

/** Gathers replies, each preceded by its length, so that many go out in one write. */
export class ReplyBuffer {
  private pieces: Buffer[] = [];
  private size = 0;

  get isFull(): boolean {
    return this.size >= BUFFER_BYTES;
  }

  add(reply: Buffer): void {
    this.pieces.push(Buffer.from(`${reply.length}\n`), reply);
    this.size += reply.length;
  }

  take(): Buffer {
    const joined = Buffer.concat(this.pieces);
    [this.pieces, this.size] = [[], 0];
    return joined;
  }
}
