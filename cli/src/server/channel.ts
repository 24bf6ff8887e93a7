import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { fromPlainError, ignoringIoErrors } from '@shoal/core';
import { BUNDLE_FILES, type ServerFiles } from '@shoal/daemon';
import { writeBlocking } from '../process/streams.ts';
import type { Calls, Hello, Jobs, Reply, Request } from '../protocol/messages.ts';
import { POSTED, type ReaderData, RUNNING } from './reader.ts';

const PRIVATE_FOLDER = 0o700;
/** A shell reads one byte at a time, so for more than this it is quicker to start `cat`. */
const LONGEST_ECHO = 1024;

/** A server's end of its two FIFOs. */
export class Channel {
  /** Whether the caller is still the shell script, and not yet the Node client. */
  isScript = false;
  private readonly ports = new MessageChannel();
  private readonly cells = new Int32Array(new SharedArrayBuffer(2 * Int32Array.BYTES_PER_ELEMENT));
  private readonly waiting = new Map<number, (line: string) => void>();
  private readonly down: number;
  private lastId = 0;

  constructor(
    readonly files: ServerFiles,
    private readonly onHello: (hello: Hello) => void,
  ) {
    fs.rmSync(files.folder, { recursive: true, force: true });
    fs.mkdirSync(files.folder, PRIVATE_FOLDER);
    fs.writeFileSync(files.claim, '');
    spawnSync('mkfifo', ['-m', '600', files.up, files.down], { env: { PATH: `${process.env.PATH}:/usr/bin:/bin` } });
    const bothEnds = fs.openSync(files.down, 'r+');
    this.down = fs.openSync(files.down, 'w');
    fs.closeSync(bothEnds);
    process.chdir(files.folder);
    this.ports.port1.on('message', (line: string) => this.receive(line));
  }

  /** Starts to take callers. Resolves when the first can come. */
  async listen(): Promise<void> {
    const workerData: ReaderData = { files: this.files, port: this.ports.port2, cells: this.cells };
    const resourceLimits = { maxYoungGenerationSizeMb: 1 };
    new Worker(BUNDLE_FILES.serverFile, { workerData, transferList: [workerData.port], resourceLimits, env: {} });
    while (fs.existsSync(this.files.claim) && !this.isRunning) await new Promise((resolve) => setTimeout(resolve, 2));
  }

  get isRunning(): boolean {
    return Atomics.load(this.cells, RUNNING) !== 0;
  }

  say(line: string): void {
    // If the caller has died, the reader is about to end this process.
    ignoringIoErrors(() => writeBlocking(this.down, Buffer.from(`${line}\n`)));
  }

  /** Says the last line of a conversation, after which the caller may go. */
  end(line: string): void {
    this.waiting.clear();
    Atomics.store(this.cells, RUNNING, 0);
    this.say(line);
  }

  /** Has the shell script print `bytes`, and returns whether it could. */
  print(fd: number, bytes: Uint8Array): boolean {
    if (bytes.length <= LONGEST_ECHO && !bytes.includes(0)) this.say(`echo ${fd} ${escapeForPrintf(bytes)}`);
    else if (this.spool(bytes)) this.say(`print ${fd}`);
    else return false;
    return this.nextLine() === '0';
  }

  /** Has the shell script show `input` in a pager once the command has ended, and returns whether it will. */
  pageOnExit(command: string, input: Uint8Array): boolean {
    if (!this.isScript || !this.spool(input)) return false;
    this.say(`page ${command}`);
    return true;
  }

  /** Blocks until the reply comes. */
  call<Name extends keyof Calls>(name: Name, ...args: Parameters<Calls[Name]>): ReturnType<Calls[Name]> {
    let reply: string | undefined;
    this.request(name, args, (line) => {
      reply = line;
    });
    while (reply === undefined) this.receive(this.nextLine());
    return valueIn(reply);
  }

  async start<Name extends keyof Jobs>(
    name: Name,
    ...args: Parameters<Jobs[Name]>
  ): Promise<Awaited<ReturnType<Jobs[Name]>>> {
    return valueIn<Awaited<ReturnType<Jobs[Name]>>>(await new Promise((resolve) => this.request(name, args, resolve)));
  }

  nextId(): number {
    return ++this.lastId;
  }

  /** It makes a new file, because the pager of an earlier command may still be reading the old one. */
  private spool(bytes: Uint8Array): boolean {
    const { spool } = this.files;
    ignoringIoErrors(() => fs.unlinkSync(spool));
    return ignoringIoErrors(() => fs.writeFileSync(spool, bytes, { flag: 'wx', mode: 0o600 }) ?? true) === true;
  }

  private request(name: Request['name'], args: Request['args'], onReply: (line: string) => void): void {
    if (this.isScript) this.say(`node ${process.execPath}`);
    this.isScript = false;
    const request: Request = { id: this.nextId(), name, args };
    this.waiting.set(request.id, onReply);
    this.say(JSON.stringify(request));
  }

  private receive(line: string): void {
    const id = /^{"id":(\d+)/.exec(line)?.[1];
    if (id === undefined) this.onHello(JSON.parse(line));
    else this.waiting.get(Number(id))?.(line);
    this.waiting.delete(Number(id));
  }

  private nextLine(): string {
    for (;;) {
      const posted = Atomics.load(this.cells, POSTED);
      const received = receiveMessageOnPort(this.ports.port1);
      if (received) return received.message;
      Atomics.wait(this.cells, POSTED, posted);
    }
  }
}

/** One line of ASCII for `printf %b`. It ends in no blank, which `read` would drop. */
function escapeForPrintf(bytes: Uint8Array): string {
  const octal = (char: string) => `\\0${char.charCodeAt(0).toString(8).padStart(3, '0')}`;
  return Buffer.from(bytes)
    .toString('latin1')
    .replace(/[^ -~]|\\| $/g, octal);
}

function valueIn<Value>(line: string): Value {
  const { value, error }: Reply<Value> = JSON.parse(line);
  if (!error) return value;
  throw 'syscall' in error ? Object.assign(new Error(), error) : fromPlainError(error);
}
