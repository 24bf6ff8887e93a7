/**
 * Runs programs and shoal's commands for tests, which call synchronously. The work is done by two warm processes of
 * `run-server.cjs`, which end with this one. One holds the built shoal, and so saves each command the start of Node. The other
 * only starts programs: the cost of a fork grows with the memory of its parent, and a test worker has a lot.
 */
import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { deserialize, serialize } from 'node:v8';
import { type Environment, type RunResult, SHOAL } from './program.ts';
import { makeTemporaryFolder } from './temporary-folder.ts';

const RUN_SERVER = fileURLToPath(new URL('run-server.cjs', import.meta.url));
const SERVE_IN_PROCESS = fileURLToPath(new URL('serve-in-process.sh', import.meta.url));
const TIMEOUT_MS = 100_000;
const LENGTH_SIZE = 4;

/** This process's ends of two FIFOs. Unlike the pipes that Node makes, they can be read while the event loop stands still. */
interface RunServer {
  readonly requests: number;
  readonly replies: number;
  readonly folder: string;
}

interface Call {
  /** Without it, the arguments are a command of shoal. */
  readonly program?: string;
  readonly args: string[];
  readonly cwd: string;
  readonly env: Environment;
  readonly input?: string | Buffer | undefined;
}

const servers: { programs?: RunServer | undefined; commands?: RunServer | undefined } = {};

export function runProgram(program: string, args: string[], options: Pick<Call, 'cwd' | 'env' | 'input'>) {
  return ask('programs', { program, args, ...options });
}

/** The command has no input and no terminal, cannot be sent a signal, and prints dates in UTC. */
export function runInProcess(args: string[], cwd: string, env: Environment) {
  return ask('commands', { args, cwd, env });
}

/**
 * Links this worker's command server into the folder of a sandbox's daemons, where the launcher finds it. A server for each
 * sandbox would spend most of its life warming up. Returns false if it is not ready.
 */
export function shareCommandServer(daemonFolder: string) {
  servers.commands ??= startRunServer('commands');
  const { folder } = servers.commands;
  const name = fs.readdirSync(folder).find((one) => one.startsWith('server-'));
  if (!name || fs.existsSync(join(folder, name, 'claim'))) return false;
  fs.mkdirSync(daemonFolder, { recursive: true, mode: 0o700 });
  if (!fs.existsSync(join(daemonFolder, name))) fs.symlinkSync(join(folder, name), join(daemonFolder, name));
  return true;
}

/** Shell text that stands for `shoal` on the far side of ssh, and has the warm process serve the connection. */
export function inProcessRemoteCommand() {
  servers.commands ??= startRunServer('commands');
  return `sh '${SERVE_IN_PROCESS}' '${servers.commands.folder}'`;
}

/** For a test that has patched `node:fs`, or acts while the command waits. `stderr` tells what it has said so far. */
export function startInThisThread(args: string[], cwd: string, env: Environment) {
  const { bufferedSurroundings, dispatch } = createRequire(import.meta.url)('./in-process.cjs');
  const surroundings = bufferedSurroundings({ cwd, env });
  const stderr = (): string => surroundings.written('stderr').toString();
  const ended: Promise<RunResult> = dispatch(args, surroundings).then((status: number) => {
    const bytes = surroundings.written('stdout');
    return { status, stdout: bytes.toString(), stderr: stderr(), bytes };
  });
  return { stderr, ended };
}

function ask(kind: keyof typeof servers, call: Call): RunResult {
  servers[kind] ??= startRunServer(kind);
  const { requests, replies, folder } = servers[kind];
  const request = Buffer.concat([Buffer.alloc(LENGTH_SIZE), serialize(call)]);
  request.writeUInt32BE(request.length - LENGTH_SIZE);
  fs.writeFileSync(requests, request);
  const length = readExactly(replies, LENGTH_SIZE);
  const reply = length && readExactly(replies, length.readUInt32BE());
  if (!reply) {
    for (const fd of [requests, replies]) fs.closeSync(fd);
    fs.rmSync(folder, { recursive: true, force: true });
    servers[kind] = undefined;
    const line = [call.program ?? 'shoal', ...call.args].join(' ');
    throw new Error(`${line} timed out, or ended the warm process (runShoal gives a command one of its own)`);
  }
  const { error, status, stdout, stderr } = deserialize(reply);
  if (error) throw new Error(error);
  return { status, stdout: stdout.toString(), stderr: stderr.toString(), bytes: stdout };
}

function startRunServer(kind: keyof typeof servers): RunServer {
  const folder = makeTemporaryFolder('shoal-runs-');
  const open = (name: string, flags: string) => fs.openSync(join(folder, name), flags);
  execFileSync('mkfifo', ['requests', 'replies', 'sessions'], { cwd: folder });
  // To open one end of a FIFO waits for the other, so the writer opens both. The reader still sees the writer's death.
  const [requests, theirReplies] = [open('requests', 'r+'), open('replies', 'r+')];
  const [theirRequests, replies] = [open('requests', 'r'), open('replies', 'r')];
  const sessions = open('sessions', 'r+');
  spawn(process.execPath, [RUN_SERVER, SHOAL, folder, String(TIMEOUT_MS), kind], {
    cwd: '/',
    env: { TZ: 'UTC' },
    stdio: ['ignore', 'inherit', 'inherit', theirRequests, theirReplies, sessions],
  }).unref();
  for (const fd of [theirRequests, theirReplies, sessions]) fs.closeSync(fd);
  return { requests, replies, folder };
}

/** Gives nothing if the writer has ended. */
function readExactly(fd: number, size: number) {
  const bytes = Buffer.allocUnsafe(size);
  for (let done = 0, count = 0; done < size; done += count) {
    count = fs.readSync(fd, bytes, done, size - done, null);
    if (count === 0) return undefined;
  }
  return bytes;
}
