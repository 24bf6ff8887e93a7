import type { MessagePort } from 'node:worker_threads';
import type { Piscina } from 'piscina';
import { explainSystemError, fromPlainError, isShoalError, type PlainError, toPlainError } from './error.ts';

/** A synchronous piece of work that gives the same result on any thread. Its input and output are plain data. */
export interface Task<Input, Output> {
  readonly name: string;
  run(input: Input): Output;
  /** The buffers of an output that are transferred to the caller instead of being copied. */
  transferList?(output: Output): readonly Uint8Array[];
}

/** Runs tasks, on this thread or in a worker pool. */
export interface TaskRunner {
  /** How many tasks run at once. */
  readonly width: number;
  /** `transfer` lists buffers of the input that are transferred to the worker. The caller must not use them again. */
  run<Input, Output>(task: Task<Input, Output>, input: Input, transfer?: readonly Uint8Array[]): Promise<Output>;
}

/** For jobs too small to pay for starting a pool. */
export const THIS_THREAD: TaskRunner = {
  width: 1,
  run: async (task, input) => task.run(input),
};

interface TaskRequest {
  readonly name: string;
  readonly input: unknown;
}

/** An error loses its class and fields on the way between threads, so it travels as data. */
type TaskReply<Output> = { readonly output: Output } | { readonly error: PlainError };

/** Workers make much short-lived garbage and keep little, so a small young generation saves memory at no cost in time. */
const YOUNG_GENERATION_MB = 8;

const QUEUED_TASKS = 4;

/** A piscina pool that starts with its first task. */
export class WorkerPool implements TaskRunner, AsyncDisposable {
  private pool: Promise<Piscina> | undefined;

  /** `file` is a module whose default export comes from `serveTasks`. */
  constructor(
    private readonly file: string,
    readonly width: number,
  ) {}

  /** Starts the threads, so that they load while the caller is still waiting for something else. */
  start(): Promise<Piscina> {
    this.pool ??= import('piscina').then(
      ({ Piscina }) =>
        new Piscina({
          filename: this.file,
          minThreads: this.width,
          maxThreads: this.width,
          // A worker has its next task queued when it ends one, however busy the main thread is.
          concurrentTasksPerWorker: QUEUED_TASKS,
          // With atomics, a worker never returns to its event loop, where Node frees what zlib and addons have used.
          atomics: 'disabled',
          recordTiming: false,
          resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
        }),
    );
    return this.pool;
  }

  async run<Input, Output>(
    task: Task<Input, Output>,
    input: Input,
    transfer: readonly Uint8Array[] = [],
  ): Promise<Output> {
    const request: TaskRequest = { name: task.name, input };
    const reply: TaskReply<Output> = await (await this.start()).run(request, { transferList: memoryOf(transfer) });
    if ('error' in reply) throw fromPlainError(reply.error);
    return reply.output;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const { pool } = this;
    this.pool = undefined;
    await (await pool)?.destroy();
  }
}

/** The function that a worker module exports. */
export function serveTasks(tasks: readonly Task<unknown, unknown>[]): (request: TaskRequest) => Promise<unknown> {
  return async ({ name, input }) => {
    const task = tasks.find((candidate) => candidate.name === name);
    if (!task) throw new Error(`this worker has no task named ${name}`);
    try {
      const output = task.run(input);
      const { move, transferableSymbol, valueSymbol } = await import('piscina');
      const reply: TaskReply<unknown> = { output };
      // @ts-expect-error: piscina's types widen its two symbols, so no object can satisfy its own `Transferable`.
      return move({ [transferableSymbol]: memoryOf(task.transferList?.(output) ?? []), [valueSymbol]: reply });
    } catch (thrown) {
      const error = explainSystemError(thrown);
      if (!isShoalError(error)) throw error;
      return { error: toPlainError(error) } satisfies TaskReply<unknown>;
    }
  };
}

function memoryOf(views: readonly Uint8Array[]): ArrayBuffer[] {
  return views.map((view) => view.buffer).filter((memory) => memory instanceof ArrayBuffer);
}

/**
 * Joins `pieces` in a buffer with its own memory. Small buffers share a pool, which cannot be transferred to a thread.
 */
export function concatTransferable(pieces: readonly Uint8Array[]): Buffer {
  const joined = Buffer.allocUnsafeSlow(pieces.reduce((size, piece) => size + piece.length, 0));
  let at = 0;
  for (const piece of pieces) {
    joined.set(piece, at);
    at += piece.length;
  }
  return joined;
}

let closedPort: MessagePort | undefined;

/**
 * Frees a buffer from `concatTransferable` at once. The garbage collector would let tens of megabytes pile up first.
 */
export function freeTransferable(bytes: Uint8Array): void {
  if (!closedPort) {
    closedPort = new (process.getBuiltinModule('node:worker_threads').MessageChannel)().port1;
    closedPort.close();
  }
  // Posting to a closed port still detaches the memory, and then frees it.
  closedPort.postMessage(undefined, memoryOf([bytes]));
}
