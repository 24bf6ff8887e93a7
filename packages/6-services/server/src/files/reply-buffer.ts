const BUFFER_BYTES = 1 << 20;

/** Gathers replies, each preceded by its length, so that many go out in one write. */
export class ReplyBuffer {
  private replies: Buffer[] = [];
  private size = 0;

  get isFull(): boolean {
    return this.size >= BUFFER_BYTES;
  }

  add(reply: Buffer): void {
    this.replies.push(reply);
    this.size += `${reply.length}\n`.length + reply.length;
  }

  take(): Buffer {
    const joined = Buffer.allocUnsafe(this.size);
    let at = 0;
    for (const reply of this.replies) {
      const line = `${reply.length}\n`;
      for (let index = 0; index < line.length; index++) joined[at++] = line.charCodeAt(index);
      joined.set(reply, at);
      at += reply.length;
    }
    [this.replies, this.size] = [[], 0];
    return joined;
  }
}
