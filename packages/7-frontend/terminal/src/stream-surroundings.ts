import { once } from 'node:events';
import type { Environment } from '@shoal/config';
import { decodeText, encodeText, type ProgramCall, type RunningProgram, spawnProgram } from '@shoal/core';
import {
  DEFAULT_COLUMNS,
  type InputStream,
  type OutputStream,
  type OwnProcess,
  type Surroundings,
  startClock,
} from './surroundings.ts';

export interface Streams {
  write(to: 'stdout' | 'stderr', bytes: Uint8Array): void;
  readAll(): Buffer;
  /** With its newline. It is empty at the end of the input. */
  readLine(): Buffer;
}

/** The surroundings of a command that another program runs, with no terminal. The programs that it starts get no input. */
export class StreamSurroundings implements Surroundings {
  readonly stdin: InputStream = { isTerminal: () => false, readAll: () => this.streams.readAll() };
  readonly stdout = this.output('stdout');
  readonly stderr = this.output('stderr');
  standsInForHg = false;
  readonly times = startClock();
  readonly cwd: () => string;
  readonly env: Environment;
  readonly signal: AbortSignal;
  readonly ownProcess: OwnProcess | undefined;

  constructor(
    { cwd, env, signal, ownProcess }: Pick<Surroundings, 'cwd' | 'env' | 'signal' | 'ownProcess'>,
    private readonly streams: Streams,
  ) {
    [this.cwd, this.env, this.signal, this.ownProcess] = [cwd, env, signal, ownProcess];
  }

  prompt(question: string): string | undefined {
    if (question !== '') this.stderr.write(encodeText(question));
    const line = this.streams.readLine();
    return line.length > 0 ? decodeText(line).replace(/\n$/, '') : undefined;
  }

  startProgram(call: ProgramCall): RunningProgram {
    return spawnProgram(call, (output, name) =>
      once(
        output.on('data', (chunk: Buffer) => this[name].write(chunk)),
        'close',
      ),
    );
  }

  startPager(): undefined {
    return undefined;
  }

  private output(name: 'stdout' | 'stderr'): OutputStream {
    return {
      isTerminal: () => false,
      columns: () => DEFAULT_COLUMNS,
      write: (bytes) => this.streams.write(name, bytes),
    };
  }
}
