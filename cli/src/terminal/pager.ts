import fs from 'node:fs';
import { join } from 'node:path';
import { type Config, parseBool } from '@shoal/config';
import { STDERR, STDOUT } from './stream.ts';

export interface Pager {
  /** The pipe to the pager. A write blocks while the user reads. */
  readonly fd: number;
  readonly pid?: number;
  /** Ends the pager's input and waits for the user to leave it. */
  close(): Promise<void>;
}

/** Quit at once if all fits on the screen, and let colours through. */
const PAGER_DEFAULTS = { LESS: 'FRX', LV: '-c' };
const PLAIN_PROGRAM_NAME = /^[\w./+-]+$/;

/** The pager that `command` should use, if any. `flag` is the value of `--pager`. */
export function choosePager(
  config: Config,
  command: string,
  flag: string | undefined,
  isFormatted: boolean,
): string | undefined {
  const isAttended = () =>
    config.get('ui.paginate') &&
    !config.get('pager.ignore').includes(command) &&
    parseBool(config.raw('pager', `attend-${command}`) ?? 'yes') !== false;
  const isWanted = flag === undefined || flag === 'auto' ? isFormatted && isAttended() : parseBool(flag) === true;
  const program = config.raw('pager', 'pager') ?? 'less';
  return isWanted && program !== '' && program !== 'cat' ? program : undefined;
}

/** `undefined` if there is no such program. */
export function startPager(program: string, env: Config['env']): Pager | undefined {
  const { spawn } = process.getBuiltinModule('node:child_process');
  const pipe = openPipe();
  if (!pipe) return undefined;
  const child = spawn(program, {
    shell: !PLAIN_PROGRAM_NAME.test(program),
    stdio: [pipe.reader, STDOUT, STDERR],
    env: { ...PAGER_DEFAULTS, ...env },
  });
  const ended = new Promise<void>((resolve) => child.on('error', () => resolve()).on('exit', () => resolve()));
  fs.closeSync(pipe.reader);
  if (child.pid === undefined) {
    fs.closeSync(pipe.writer);
    return undefined;
  }
  return {
    fd: pipe.writer,
    pid: child.pid,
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
