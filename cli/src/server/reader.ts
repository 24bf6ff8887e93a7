/** The thread that reads from a server's callers. It hears a caller's death even while the main thread computes. */
import fs from 'node:fs';
import type { MessagePort } from 'node:worker_threads';
import type { ServerFiles } from '@shoal/daemon';
import { LineSplitter } from '../protocol/messages.ts';

/** The cells that the two threads share: how many lines were posted, and whether a command is under way. */
export const [POSTED, RUNNING] = [0, 1];

export interface ReaderData {
  readonly files: ServerFiles;
  readonly port: MessagePort;
  readonly cells: Int32Array;
}

export function readCallers({ files, port, cells }: ReaderData): never {
  const splitter = new LineSplitter();
  for (;;) {
    fs.rmSync(files.claim, { force: true });
    const up = fs.openSync(files.up, 'r');
    let isFirst = true;
    for (let size = fs.readSync(up, splitter.buffer); size > 0; size = fs.readSync(up, splitter.buffer)) {
      for (const line of splitter.take(size)) {
        if (isFirst) Atomics.store(cells, RUNNING, 1);
        isFirst = false;
        port.postMessage(line);
        Atomics.add(cells, POSTED, 1);
        Atomics.notify(cells, POSTED);
      }
    }
    // The command ends as it would have in the caller's own process.
    if (Atomics.load(cells, RUNNING) || splitter.isMidLine) process.kill(process.pid, 'SIGKILL');
    fs.closeSync(up);
  }
}
