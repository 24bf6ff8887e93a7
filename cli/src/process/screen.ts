import type { PassThrough } from 'node:stream';
import type { Screen, ScreenEvent, ScreenRow, ScreenSize, ScreenStyle } from '@shoal/terminal';
import type { Terminal } from 'terminal-kit';

const DEFAULT_SIZE = { columns: 80, rows: 24 };
const FIRST_NON_ASCII = 0x80;
/** Long enough for a signal that this process sends itself to have stopped it. */
const STOP_DELAY_MS = 100;
const STYLES: Readonly<Record<ScreenStyle, (terminal: Terminal) => unknown>> = {
  plain: () => {},
  title: (terminal) => terminal.bold(true),
  heading: (terminal) => terminal.magenta(),
  added: (terminal) => terminal.green(),
  removed: (terminal) => terminal.red(),
  faint: (terminal) => terminal.dim(true),
};

/** The terminal of this process. */
export class ProcessScreen implements Screen {
  private terminal: Terminal | undefined;
  private keys: PassThrough | undefined;
  private isOpen = false;
  /** What has come since the last wait. `undefined` asks for a redraw. */
  private readonly pending: (string | undefined)[] = [];
  private wake = () => {};
  private drawn: string[] = [];

  async open(): Promise<ScreenSize> {
    this.terminal ??= await this.createTerminal();
    this.enter();
    return this.size();
  }

  async show(rows: readonly ScreenRow[]): Promise<ScreenEvent> {
    if (this.pending.length === 0) {
      this.draw(rows);
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    return { ...this.size(), key: this.pending.shift() };
  }

  async close(): Promise<void> {
    this.leave();
    this.wake();
  }

  /** It is synchronous, so that it can run as the process exits. */
  readonly leave = (): void => {
    if (!this.isOpen) return;
    this.isOpen = false;
    process.off('exit', this.leave);
    process.stdin.off('data', this.read).off('end', this.hangUp).pause().setRawMode(false);
    this.terminal?.styleReset().hideCursor(false).fullscreen(false);
  };

  private enter(): void {
    if (this.isOpen) return;
    this.isOpen = true;
    this.drawn = [];
    process.on('exit', this.leave);
    process.stdin.setRawMode(true).on('data', this.read).on('end', this.hangUp).resume();
    this.terminal?.hideCursor().fullscreen(true);
  }

  private async createTerminal(): Promise<Terminal> {
    const { createTerminal } = (await import('terminal-kit')).default;
    this.keys = new (process.getBuiltinModule('node:stream').PassThrough)();
    const generic = process.env.TERM?.split('-')[0] ?? 'xterm';
    const terminal = createTerminal({ stdin: this.keys, generic, appId: '', appName: '' });
    terminal.grabInput(true);
    terminal.on('key', (key: string) => (key === 'CTRL_Z' ? this.suspend() : this.post(key)));
    terminal.on('resize', () => this.post(undefined));
    // A terminal that has gone away fails reads and writes. The command then hears of it as of Ctrl-C.
    for (const stream of [process.stdin, process.stdout]) stream.on('error', this.hangUp);
    return terminal;
  }

  /** No key of ours is outside ASCII, and terminal-kit never returns from a piece of a UTF-8 character. */
  private readonly read = (bytes: Buffer) => this.keys?.write(bytes.filter((byte) => byte < FIRST_NON_ASCII));
  private readonly hangUp = () => this.post('CTRL_C');

  private post(key: string | undefined): void {
    if (key === undefined || key === 'CTRL_L') this.drawn = [];
    this.pending.push(key);
    this.wake();
  }

  /** In raw mode the terminal sends no signal for Ctrl-Z. */
  private suspend(): void {
    this.leave();
    process.kill(0, 'SIGTSTP');
    setTimeout(() => {
      this.enter();
      this.post(undefined);
    }, STOP_DELAY_MS);
  }

  private size(): ScreenSize {
    const { columns, rows } = process.stdout;
    return columns && rows ? { columns, rows } : DEFAULT_SIZE;
  }

  /** Writes only the rows that differ from those on the screen. */
  private draw(rows: readonly ScreenRow[]): void {
    const { terminal } = this;
    if (!terminal || !this.isOpen) return;
    process.stdout.cork();
    for (let place = 0; place < this.size().rows; place++) {
      const row = rows[place] ?? { text: '', style: 'plain' };
      const identity = JSON.stringify(row);
      if (this.drawn[place] === identity) continue;
      this.drawn[place] = identity;
      terminal.moveTo(1, place + 1).eraseLine();
      STYLES[row.style](terminal);
      terminal.inverse(row.isInverse ?? false);
      terminal.noFormat(row.text).styleReset();
    }
    process.stdout.uncork();
  }
}
