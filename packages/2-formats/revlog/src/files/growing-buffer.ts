/** An append-only buffer. Views that were taken earlier stay valid. */
export class GrowingBuffer {
  constructor(
    /** Only the first `length` bytes are in use. */
    public memory: Buffer = Buffer.alloc(0),
    public length = memory.length,
  ) {}

  get bytes(): Buffer {
    return this.memory.subarray(0, this.length);
  }

  append(bytes: Buffer): void {
    if (this.length + bytes.length > this.memory.length) {
      const larger = Buffer.allocUnsafe(Math.ceil(this.length * 1.5) + bytes.length);
      this.memory.copy(larger, 0, 0, this.length);
      this.memory = larger;
    }
    this.length += bytes.copy(this.memory, this.length);
  }
}
