/**
 * A command over ssh, and the reply of one that does not stream:
 *
 *     request:  <name>\n  then for each argument  <key> <length>\n<value>,  then perhaps  * <count>\n  and that many more
 *     reply:    <length>\n<bytes>,  or a bare newline after an error on stderr
 *     upload:   after an empty reply, runs of  <length>\n<bytes>,  ended by  0\n
 */
import { type Context, decodeText, type MessageLevel, ShoalError } from '@shoal/core';
import { type CommandRequest, parseCount, type ReplyStream, type WireArguments } from '../protocol/transport.ts';
import { ByteReader } from '../stream/reader.ts';
import { ConnectionWatchdog, type SilenceTimeout } from '../stream/watchdog.ts';
import type { SshProcess } from './process.ts';

/** Messages from hg, Python, ssh or a shell that mean that a retry would fail too. */
const REFUSAL =
  /^abort:|^Traceback |Permission denied|Host key verification failed|Too many authentication|not known$|not found$/;
/** What the server prints when its connection to the client broke. That is not a refusal. */
const BROKEN_PIPE = /broken ?pipe|connection reset/i;
/** An abort's hint, and the line that ends an out-of-band error. */
const ERROR_TRAILER = /^(\(.*\)|-)$/;

export interface SshCallOptions {
  readonly timeout: SilenceTimeout;
  /** Put before each line of the server's stderr. */
  readonly prefix: string;
  /** Called when the call ends. If the process is not `reusable`, it has been killed. */
  readonly release: (reusable: boolean) => void;
}

/** One command on one ssh process, from the request to the end of the reply. */
export class SshCall implements ReplyStream {
  readonly reader = new ByteReader(() => this.receive());
  private readonly watchdog: ConnectionWatchdog;
  private level: MessageLevel = 'status';
  private lastStderrLine: string | undefined;
  private refused = false;
  private over = false;

  constructor(
    private readonly process: SshProcess,
    context: Context,
    private readonly options: SshCallOptions,
  ) {
    this.watchdog = new ConnectionWatchdog(context.signal, options.timeout, () => this.end(false));
    process.onLine = (line) => {
      this.watchdog.extend();
      this.refused = (this.refused || REFUSAL.test(line)) && !BROKEN_PIPE.test(line);
      if (!ERROR_TRAILER.test(line)) this.lastStderrLine = line;
      context.emit({ kind: this.level, text: options.prefix + line });
    };
  }

  /**
   * Shows stderr at `level` from now on, and forgets earlier lines, so that they are not blamed for a later failure.
   */
  resetStderr(level: MessageLevel): void {
    this.level = level;
    this.lastStderrLine = undefined;
    this.refused = false;
  }

  send({ name, args = {}, rest }: CommandRequest): void {
    const further = rest ? `* ${Object.keys(rest).length}\n${formatArguments(rest)}` : '';
    this.write(`${name}\n${formatArguments(args)}${further}`);
  }

  async upload(bytes: Buffer): Promise<void> {
    const objection = await this.readString();
    if (objection.length > 0) {
      this.end(false);
      throw new ShoalError('remote', `remote error: ${decodeText(objection)}`);
    }
    for (const piece of [`${bytes.length}\n`, bytes, '0\n']) this.process.write(piece);
  }

  write(bytes: string): void {
    this.process.write(bytes);
  }

  pauseBriefly(): Promise<void> {
    return this.process.output.pauseBriefly();
  }

  async readString(): Promise<Buffer> {
    const length = await this.reader.readLine();
    if (length !== '') return this.reader.read(parseCount(length));
    this.refused = true;
    throw await this.explainEnd();
  }

  async finish(): Promise<void> {
    this.end(this.reader.isDrained);
  }

  [Symbol.dispose](): void {
    this.end(false);
  }

  private end(reusable: boolean): void {
    if (this.over) return;
    this.over = true;
    this.watchdog[Symbol.dispose]();
    this.process.onLine = () => {};
    if (!reusable) this.process.kill();
    this.options.release(reusable);
  }

  /** The server's output never ends between replies, so its end is always a failure. */
  private async receive(): Promise<Buffer[]> {
    const arrived = await this.watchdog.wait(this.process.output.next().catch(() => []));
    if (arrived.length > 0) return arrived;
    throw await this.explainEnd();
  }

  private async explainEnd(): Promise<ShoalError> {
    await this.watchdog.wait(this.process.end());
    if (this.refused) return new ShoalError('remote', `remote error: ${this.lastStderrLine ?? 'no reason given'}`);
    const reason = this.lastStderrLine === undefined ? '' : `: ${this.lastStderrLine}`;
    return new ShoalError('network', `connection to ${this.options.timeout.server} was lost${reason}`);
  }
}

function formatArguments(args: WireArguments): string {
  return Object.entries(args)
    .map(([key, value]) => `${key} ${value.length}\n${value}`)
    .join('');
}
