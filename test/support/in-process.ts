/**
 * Runs commands of the built program without starting Node for each, which is most of what a small one costs. Tests call
 * synchronously, so the commands run in `command-server.cjs`: one warm process, which ends with this one.
 */
import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { COMMAND_TIMEOUT_MS, type Environment, type RunResult, SHOAL } from './program.ts';
import { makeTemporaryFolder } from './temporary-folder.ts';

const COMMAND_SERVER = fileURLToPath(new URL('command-server.cjs', import.meta.url));
const SERVE_IN_PROCESS = fileURLToPath(new URL('serve-in-process.sh', import.meta.url));

/** This process's ends of two FIFOs. Unlike the pipes that Node makes, they can be read while the event loop stands still. */
interface CommandServer {
  readonly requests: number;
  readonly replies: number;
  readonly folder: string;
}

let server: CommandServer | undefined;

/** The command has no input and no terminal, cannot be sent a signal, and prints dates in UTC. */
export function runInProcess(args: string[], cwd: string, env: Environment): RunResult {
  server ??= startCommandServer();
  const { requests, replies, folder } = server;
  fs.writeFileSync(requests, `${JSON.stringify({ args, cwd, env })}\n`);
  const header = new Uint32Array(3);
  if (fs.readSync(replies, header) === 0) {
    for (const fd of [requests, replies]) fs.closeSync(fd);
    fs.rmSync(folder, { recursive: true, force: true });
    server = undefined;
    throw new Error(`shoal ${args.join(' ')} timed out, or ended its process (runShoal gives it one of its own)`);
  }
  const [status = null, stdoutSize = 0, stderrSize = 0] = header;
  const bytes = readExactly(replies, stdoutSize);
  return { status, stdout: bytes.toString(), stderr: readExactly(replies, stderrSize).toString(), bytes };
}

/** Shell text that stands for `shoal` on the far side of ssh, and has the same warm process serve the connection. */
export function inProcessRemoteCommand() {
  server ??= startCommandServer();
  return `sh '${SERVE_IN_PROCESS}' '${server.folder}'`;
}

/** For a test that has patched `node:fs`, or acts while the command waits. `stderr` tells what it has said so far. */
export function startInThisThread(args: string[], cwd: string, env: Environment) {
  const { BufferedSurroundings, dispatch } = createRequire(SHOAL)('./daemon.cjs');
  const surroundings = new BufferedSurroundings({ cwd, env });
  const stderr = (): string => surroundings.stderr.bytes.toString();
  const ended: Promise<RunResult> = dispatch(args, surroundings).then((status: number) => {
    const { bytes } = surroundings.stdout;
    return { status, stdout: bytes.toString(), stderr: stderr(), bytes };
  });
  return { stderr, ended };
}

function startCommandServer(): CommandServer {
  const folder = makeTemporaryFolder('shoal-commands-');
  const open = (name: string, flags: string) => fs.openSync(join(folder, name), flags);
  execFileSync('mkfifo', ['requests', 'replies', 'sessions'], { cwd: folder });
  // To open one end of a FIFO waits for the other, so the writer opens both. The reader still sees the writer's death.
  const [requests, theirReplies] = [open('requests', 'r+'), open('replies', 'r+')];
  const [theirRequests, replies] = [open('requests', 'r'), open('replies', 'r')];
  const sessions = open('sessions', 'r+');
  spawn(process.execPath, [COMMAND_SERVER, SHOAL, folder, String(COMMAND_TIMEOUT_MS)], {
    cwd: '/',
    env: { TZ: 'UTC' },
    stdio: ['ignore', 'inherit', 'inherit', theirRequests, theirReplies, sessions],
  }).unref();
  for (const fd of [theirRequests, theirReplies, sessions]) fs.closeSync(fd);
  return { requests, replies, folder };
}

function readExactly(fd: number, size: number) {
  const bytes = Buffer.alloc(size);
  for (let done = 0, count = 0; done < size; done += count) {
    count = fs.readSync(fd, bytes, done, size - done, null);
    if (count === 0) throw new Error('the command server ended in the middle of a reply');
  }
  return bytes;
}
