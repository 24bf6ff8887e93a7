import type { Context } from '@shoal/core';
import type { CommandRequest, Transport } from '../protocol/transport.ts';
import { ByteReader } from '../stream/reader.ts';
import { batchOf, readBatchReplies, sizeInBatch } from './batch.ts';

interface PendingCommand {
  readonly command: CommandRequest;
  readonly resolve: (reply: Buffer) => void;
  readonly reject: (error: unknown) => void;
}

/** Collects the commands that one context makes without awaiting in between, and sends them as one `batch`. */
export class CommandBatcher {
  private readonly waiting = new Map<Context, PendingCommand[]>();

  constructor(private readonly transport: Transport) {}

  call(command: CommandRequest, context: Context): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      const queue = this.waiting.get(context) ?? [];
      if (queue.push({ command, resolve, reject }) > 1) return;
      this.waiting.set(context, queue);
      queueMicrotask(() => {
        this.waiting.delete(context);
        this.send(queue, context).catch((error: unknown) => {
          for (const pending of queue) pending.reject(error);
        });
      });
    });
  }

  private async send(queue: PendingCommand[], context: Context): Promise<void> {
    for (const group of this.splitToFit(queue)) {
      const [only] = group;
      if (only && group.length === 1) {
        only.resolve(await this.transport.call(only.command, context));
        continue;
      }
      const reply = await this.transport.call(batchOf(group.map(({ command }) => command)), context);
      for await (const answers of readBatchReplies(ByteReader.of(reply), group)) {
        for (const [pending, answer] of answers) pending.resolve(answer);
      }
    }
  }

  private splitToFit(queue: PendingCommand[]): PendingCommand[][] {
    const { capabilities, argumentLimit } = this.transport;
    const limit = capabilities.wire.has('batch') ? argumentLimit : 0;
    const groups: PendingCommand[][] = [];
    let used = 0;
    for (const pending of queue) {
      const size = sizeInBatch(pending.command);
      const last = groups.at(-1);
      const fits = last && used + size <= limit;
      if (fits) last.push(pending);
      else groups.push([pending]);
      used = fits ? used + size : size;
    }
    return groups;
  }
}
