/**
 * A command over ssh, and the reply of one that does not stream:
 *
 *     request:  <name>\n  then for each argument  <key> <length>\n<value>,  then perhaps  * <count>\n  and that many more
 *     reply:    <length>\n<bytes>,  or a bare newline after an error on stderr
 *     upload:   after an empty reply, runs of  <length>\n<bytes>,  ended by  0\n
 */
import { type Context, decodeText, type MessageLevel, ShoalError } from '@shoal/core';
import { type Arguments, type Command, parseCount, type Reply } from '../protocol/transport.ts';
import { ByteReader } from '../stream/reader.ts';
import { type Patience, Watchdog } from '../stream/watchdog.ts';
import type { SshProcess } from './process.ts';

/** What hg, Python, ssh and a shell say when the same request would fail again. */
const REFUSAL =
  /^abort:|^Traceback |Permission denied|Host key verification failed|Too many authentication|not known$|not found$/;
/** The server's own complaint about a connection that broke on the way here. */
const BROKEN_PIPE = /broken ?pipe|connection reset/i;
/** An abort's hint, and the line that ends an out-of-band error. */
const AFTERWORD = /^(\(.*\)|-)$/;

export interface ExchangeOptions {
  readonly patience: Patience;
  /** Marks what the server says. */
  readonly prefix: string;
  /** Gets the process back: `reusable`, or killed. */
  readonly release: (reusable: boolean) => void;
}

/** One caller's use of one ssh process, from request to the end of the reply. */
export class Exchange implements Reply {
  readonly reader = new ByteReader(() => this.receive());
  private readonly watchdog: Watchdog;
  private level: MessageLevel = 'status';
  private lastWords: string | undefined;
  private refused = false;
  private over = false;

  constructor(
    private readonly process: SshProcess,
    context: Context,
    private readonly options: ExchangeOptions,
  ) {
    this.watchdog = new Watchdog(context.signal, options.patience, () => this.end(false));
    process.onLine = (line) => {
      this.watchdog.extend();
      this.refused = (this.refused || REFUSAL.test(line)) && !BROKEN_PIPE.test(line);
      if (!AFTERWORD.test(line)) this.lastWords = line;
      context.emit({ kind: this.level, text: options.prefix + line });
    };
  }

  /** Shows stderr at `level` from now on. What it has said so far explains no later failure. */
  listenAfresh(level: MessageLevel): void {
    this.level = level;
    this.lastWords = undefined;
    this.refused = false;
  }

  send({ name, args = {}, rest }: Command): void {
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

  linger(): Promise<void> {
    return this.process.output.linger();
  }

  async readString(): Promise<Buffer> {
    const length = await this.reader.readLine();
    if (length !== '') return this.reader.read(parseCount(length));
    this.refused = true;
    throw await this.explainEnd();
  }

  async finish(): Promise<void> {
    this.end(this.reader.settled);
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
    if (this.refused) return new ShoalError('remote', `remote error: ${this.lastWords ?? 'no reason given'}`);
    const reason = this.lastWords === undefined ? '' : `: ${this.lastWords}`;
    return new ShoalError('network', `connection to ${this.options.patience.server} was lost${reason}`);
  }
}

function formatArguments(args: Arguments): string {
  return Object.entries(args)
    .map(([key, value]) => `${key} ${value.length}\n${value}`)
    .join('');
}
