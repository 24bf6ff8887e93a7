import fs from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '@shoal/config';
import { startingFolder } from '@shoal/core';
import type { Pager } from '@shoal/terminal';
import { STDERR, STDOUT, writeBlocking } from './streams.ts';

/** Quit at once if all fits on the screen, and let colours through. The shell script has these too. */
const PAGER_DEFAULTS = { LESS: 'FRX', LV: '-c' };

/** Any other setting is shell text. */
export function isProgramName(pager: string): boolean {
  return /^[\w./+-]+$/.test(pager);
}

export interface PagerProcess extends Pager {
  readonly pid: number;
  /** The descriptor that `write` writes to. */
  readonly input: number;
}

/** Starts a pager on the terminal of this process. Gives `undefined` if there is no such program. */
export function spawnPager(program: string, cwd: string, env: Environment): PagerProcess | undefined {
  const { spawn } = process.getBuiltinModule('node:child_process');
  const pipe = openPipe();
  if (!pipe) return undefined;
  const child = spawn(program, {
    shell: !isProgramName(program),
    stdio: [pipe.reader, STDOUT, STDERR],
    cwd: startingFolder(cwd),
    env: { ...PAGER_DEFAULTS, ...env },
  });
  const ended = new Promise<void>((resolve) => child.on('error', () => resolve()).on('exit', () => resolve()));
  fs.closeSync(pipe.reader);
  if (child.pid === undefined) {
    fs.closeSync(pipe.writer);
    return undefined;
  }
  return {
    write: (bytes) => writeBlocking(pipe.writer, bytes),
    pid: child.pid,
    input: pipe.writer,
    close() {
      fs.closeSync(pipe.writer);
      return ended;
    },
  };
}

/** Node's own pipes take only asynchronous writes, which would pile up in memory during a synchronous walk. */
function openPipe(): { reader: number; writer: number } | undefined {
  const folder = fs.mkdtempSync(join(process.getBuiltinModule('node:os').tmpdir(), 'shoal-pager-'));
  try {
    const fifo = join(folder, 'pipe');
    if (process.getBuiltinModule('node:child_process').spawnSync('mkfifo', [fifo]).status !== 0) return undefined;
    // Opening one end of a named pipe waits for the other, unless this holds both.
    const bothEnds = fs.openSync(fifo, 'r+');
    const pipe = { reader: fs.openSync(fifo, 'r'), writer: fs.openSync(fifo, 'w') };
    fs.closeSync(bothEnds);
    return pipe;
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}
