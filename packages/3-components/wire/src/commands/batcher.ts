import type { Context } from '@shoal/core';
import type { Command, Transport } from '../protocol/transport.ts';
import { ByteReader } from '../stream/reader.ts';
import { batchOf, readBatch, sizeInBatch } from './batch.ts';

interface Question {
  readonly command: Command;
  readonly resolve: (reply: Buffer) => void;
  readonly reject: (error: unknown) => void;
}

/** Sends the commands that one caller asks without waiting in between as one batch. */
export class Gatherer {
  private readonly waiting = new Map<Context, Question[]>();

  constructor(private readonly transport: Transport) {}

  ask(command: Command, context: Context): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      const questions = this.waiting.get(context) ?? [];
      if (questions.push({ command, resolve, reject }) > 1) return;
      this.waiting.set(context, questions);
      queueMicrotask(() => {
        this.waiting.delete(context);
        this.send(questions, context).catch((error: unknown) => {
          for (const question of questions) question.reject(error);
        });
      });
    });
  }

  private async send(questions: Question[], context: Context): Promise<void> {
    for (const group of this.splitToFit(questions)) {
      const [only] = group;
      if (only && group.length === 1) {
        only.resolve(await this.transport.call(only.command, context));
        continue;
      }
      const reply = await this.transport.call(batchOf(group.map(({ command }) => command)), context);
      for await (const answers of readBatch(ByteReader.of(reply), group)) {
        for (const [question, answer] of answers) question.resolve(answer);
      }
    }
  }

  private splitToFit(questions: Question[]): Question[][] {
    const { capabilities, argumentLimit } = this.transport;
    const limit = capabilities.wire.has('batch') ? argumentLimit : 0;
    const groups: Question[][] = [];
    let used = 0;
    for (const question of questions) {
      const size = sizeInBatch(question.command);
      const last = groups.at(-1);
      const fits = last && used + size <= limit;
      if (fits) last.push(question);
      else groups.push([question]);
      used = fits ? used + size : size;
    }
    return groups;
  }
}
