/** The Node client of a command server. It does what the server asks with the code that a plain command would use. */
import fs from 'node:fs';
import { dirname } from 'node:path';
import { ignoringIoErrors, isShoalError, isSystemError, STOP_SIGNALS, toPlainError } from '@shoal/core';
import { isPrivateFolder, listServers, runtimeFolder, type ServerFiles } from '@shoal/daemon';
import { FAILURE } from '@shoal/terminal';
import { isTerminal, STDERR, writeBlocking } from '../process/streams.ts';
import { describeLimits, readStat, STAT } from '../protocol/limits.ts';
import { type Hello, LineSplitter, type Reply, type Request, SERVER_LOST } from '../protocol/messages.ts';
import { CallerSide } from './caller-side.ts';

const { O_NONBLOCK, O_RDONLY, O_RDWR, O_WRONLY } = fs.constants;
/** The shell script's descriptor for the FIFO from the server. */
const SCRIPT_DOWN = 5;

/** Has a server run the command, and exits with it. This resolves if the command is left to this process. */
export async function runInServer(words: readonly string[]): Promise<void> {
  // Node's own flags, such as those of its profiler, are meant for the command.
  if (words.includes('--no-daemon') || words[0] === 'daemon' || process.execArgv.length > 0) return;
  const call = ignoringIoErrors(() => openCall(words));
  if (!call) return;
  const lines = readLines(call.down);
  for (let line = await lines.next(); !line.done; line = await lines.next()) {
    if (line.value === `accepted for ${process.pid}`) return follow(call.server, lines);
    if (line.value === `declined for ${process.pid}`) break;
  }
  for (const fd of [call.down, call.up]) fs.closeSync(fd);
}

/** Takes over from the shell script, which may have passed a signal on already. */
export function resumeCall(folder: string, signal: string | undefined): Promise<never> {
  const server = listServers(dirname(folder), 'this-build').find(
    (one) => fs.existsSync(folder) && one.folder === folder,
  );
  const received = STOP_SIGNALS.find((name) => name === signal);
  return server ? follow(server, readLines(SCRIPT_DOWN), received) : reportLoss();
}

function openCall(words: readonly string[]): { server: ServerFiles; down: number; up: number } | undefined {
  const { env, pid } = process;
  const runtime = runtimeFolder(env);
  const servers = isPrivateFolder(runtime) ? listServers(runtime, 'this-build').filter(isAwake) : [];
  if (!servers[0]) return undefined;
  const state = {
    program: process.argv[1] ?? '',
    words,
    env,
    cwd: process.cwd(),
    umask: process.umask(),
    limits: describeLimits(pid, env),
  };
  const server = servers.find(({ claim }) =>
    ignoringIoErrors(() => fs.writeFileSync(claim, '', { flag: 'wx' }) ?? true),
  );
  if (!server) return void fs.writeFileSync(servers[0].wanted, '');
  // Opening one end of a FIFO waits for the other, unless this process holds both.
  const bothEnds = fs.openSync(server.down, O_RDWR);
  const [down, up] = [fs.openSync(server.down, O_RDONLY), fs.openSync(server.up, O_RDWR)];
  fs.closeSync(bothEnds);
  send(up, { pid, terminals: [0, 1, 2].filter(isTerminal), state } satisfies Hello);
  return { server, down, up };
}

function isAwake({ pid, folder }: ServerFiles): boolean {
  const isSeen = () =>
    process.platform === 'linux'
      ? fs.statSync(`/proc/${pid}/cwd`).ino === fs.statSync(folder).ino && /[RSD]/.test(readStat(pid)[STAT.state] ?? '')
      : process.kill(pid, 0);
  return ignoringIoErrors(isSeen) === true;
}

async function follow(server: ServerFiles, lines: AsyncGenerator<string>, received?: NodeJS.Signals): Promise<never> {
  // Unlike the end that is open already, this one fails when the server has died, instead of filling up.
  const up = ignoringIoErrors(() => fs.openSync(server.up, O_WRONLY | O_NONBLOCK));
  const side = new CallerSide(server.pid, received);
  const answer = async ({ id, name, args }: Request) => {
    let reply: Reply<unknown>;
    try {
      reply = { id, value: await Reflect.apply(side[name], side, args) };
    } catch (error) {
      reply = { id, value: undefined, error: describe(error) };
    }
    ignoringIoErrors(() => up !== undefined && send(up, reply));
  };
  for await (const line of lines) {
    if (line.startsWith('exit ')) side.exit(Number(line.slice('exit '.length)));
    if (!line.startsWith('{')) continue;
    const request: Request = JSON.parse(line);
    const answering = answer(request);
    // A write takes a thread of Node's pool, as the next read does, and the pool may have only one.
    if (request.name === 'write') await answering;
  }
  side.dieIfSignalled();
  return reportLoss();
}

function describe(error: unknown): NonNullable<Reply<unknown>['error']> {
  if (isSystemError(error)) return { message: error.message, code: String(error.code), syscall: String(error.syscall) };
  if (isShoalError(error)) return toPlainError(error);
  throw error;
}

function reportLoss(): never {
  ignoringIoErrors(() => writeBlocking(STDERR, Buffer.from(`${SERVER_LOST}\n`)));
  return process.exit(FAILURE);
}

function send(fd: number, message: Hello | Reply<unknown>): void {
  writeBlocking(fd, Buffer.from(`${JSON.stringify(message)}\n`));
}

/** It reads on a thread of Node's pool, because macOS cannot poll a FIFO for its end. */
async function* readLines(fd: number): AsyncGenerator<string> {
  const splitter = new LineSplitter();
  const { buffer } = splitter;
  const read = () => new Promise<number>((resolve) => fs.read(fd, buffer, (error, size) => resolve(error ? 0 : size)));
  for (let size = await read(); size > 0; size = await read()) yield* splitter.take(size);
}
