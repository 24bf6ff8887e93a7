import type { Config } from '@shoal/config';
import { decodeText, encodeText, isSystemError, type MessageEvent, ShoalError, type ShoalEvent } from '@shoal/core';
import { fill } from '@shoal/query';
import { colorMode, createPainter, type Painter, showLabels } from './color.ts';
import { escapeControls } from './escape-controls.ts';
import { OutputBuffer } from './output-buffer.ts';
import { choosePager } from './pager.ts';
import { ProgressBar, progressSettings } from './progress-bar.ts';
import type { Pager, Surroundings } from './surroundings.ts';

/** The global flags that overrule the settings. */
export interface TerminalFlags {
  readonly color?: string | undefined;
  readonly pager?: string | undefined;
  readonly noninteractive?: boolean;
}

/** All that a command prints goes through here. */
export class Terminal {
  quiet = false;
  verbose = false;
  debug = false;
  flags: TerminalFlags = {};
  /** Whether anything has gone to the standard output. */
  hasPrinted = false;
  config: Config | undefined;
  private painter: Painter | undefined;
  /** A pager starts with the first output, so that a progress bar or a password prompt can come before it. */
  private pagerProgram: string | undefined;
  private pager: Pager | undefined;
  private guard: (() => void) | undefined;
  private isTerminal: boolean;
  private readonly bar: ProgressBar;
  private readonly output = new OutputBuffer((bytes) => this.send(bytes));
  private readonly warnedOf = new Set<string>();

  constructor(private readonly surroundings: Surroundings) {
    this.isTerminal = surroundings.stdout.isTerminal();
    this.bar = new ProgressBar(surroundings.stderr);
  }

  configure(config: Config): void {
    this.config = config;
    if (config.get('ui.nontty')) this.isTerminal = false;
    const [quiet, verbose] = [config.get('ui.quiet'), config.get('ui.verbose')];
    this.debug = config.get('ui.debug');
    // As in hg, --quiet and --verbose cancel out, and --debug overrules both.
    this.quiet = quiet && !verbose && !this.debug;
    this.verbose = (verbose && !quiet) || this.debug;
    const unwanted = this.quiet || this.debug || config.get('progress.disable') || config.isPlain('progress');
    const hasScreen = config.env.TERM !== 'dumb' && this.surroundings.stderr.isTerminal();
    this.bar.settings =
      !unwanted && (hasScreen || config.get('progress.assume-tty')) ? progressSettings(config) : undefined;
    const mode = colorMode(config, this.flags.color, this.isFormatted(config, 'color'));
    if (mode === 'on') this.painter = createPainter(config, (text) => this.warnOnce(text));
    else this.painter = mode === 'debug' ? showLabels : undefined;
    if (this.flags.pager !== undefined && this.flags.pager !== 'auto') this.page('');
  }

  get columns(): number {
    return this.surroundings.stdout.columns();
  }

  /** A label and its text. On a screen that is too narrow, the text goes on below itself and not below the label. */
  fitRow(label: string, text: string): string {
    const columns = this.isTerminal ? this.columns : Infinity;
    return label.length + text.length <= columns ? label + text : fill(text, columns, label, ' '.repeat(label.length));
  }

  /** Whether a person reads the output, and so may be told more than a script expects. */
  get showsSummaries(): boolean {
    return !this.quiet && this.config !== undefined && this.isFormatted(this.config);
  }

  /** Whether labels have any effect. */
  get isColored(): boolean {
    return this.painter !== undefined;
  }

  /** Whether a question would be put to the user. */
  get isInteractive(): boolean {
    if (this.flags.noninteractive || this.pagerProgram !== undefined || this.pager) return false;
    const setting = this.config?.get('ui.interactive') ?? 'auto';
    return setting === 'auto' ? this.isTerminal && this.surroundings.stdin.isTerminal() : setting;
  }

  /** Prints part of a command's result. `label` holds hg's colour labels, separated by spaces. */
  write(output: string | Uint8Array, label?: string): void {
    if (!this.isTerminal && !(label && this.painter)) this.output.add(output);
    else this.writePainted(this.paint(typeof output === 'string' ? output : decodeText(Buffer.from(output)), label));
  }

  /** Prints a file's contents byte for byte, even on a terminal. The bytes must not change afterwards. */
  writeBytes(bytes: Uint8Array): void {
    this.output.add(bytes);
  }

  /** Escapes and colours text as `write` would, for output that is laid out first and then given to `writePainted`. */
  paint(text: string, label?: string): string {
    return this.colorize(this.isTerminal ? escapeControls(text) : text, label);
  }

  /** Adds colour to text whose control characters are already escaped. */
  colorize(painted: string, label?: string): string {
    return label && this.painter ? this.painter(painted, label) : painted;
  }

  writePainted(painted: string): void {
    this.output.add(painted);
    if (this.isTerminal && painted.endsWith('\n')) this.output.finish();
  }

  /** Call this before another program gets the terminal. */
  flush(): void {
    this.output.flush();
    this.bar.clear();
  }

  /** Sends the output that follows to the pager, if the user wants one for `command`. Call it after opening the clone. */
  page(command: string): void {
    const { config } = this;
    if (!config || this.pager) return;
    this.output.flush();
    this.pagerProgram = choosePager(config, command, this.flags.pager, this.isFormatted(config));
  }

  /** Asks until the answer is one of `choices`, which are lower-case. With nobody to ask, the answer is `fallback`. */
  choose<Choice extends string>(prompt: string, choices: readonly Choice[], fallback: Choice): Choice {
    for (;;) {
      this.writePainted(`${this.colorize(escapeControls(prompt), 'ui.prompt')} `);
      this.flush();
      // As in hg, the question has gone to stdout.
      const typed = this.isInteractive ? this.surroundings.prompt('', 'shown') : '';
      if (typed === undefined) throw new ShoalError('input', 'response expected');
      const answer = typed.trim() || fallback;
      if (!this.isInteractive || this.config?.get('ui.promptecho')) this.write(`${answer}\n`);
      const choice = choices.find((known) => known === answer.toLowerCase());
      if (choice !== undefined) return choice;
      this.write('unrecognized response\n');
    }
  }

  status(text: string, label?: string): void {
    this.printMessage({ kind: 'status', text }, label);
  }

  warn(text: string, label?: string): void {
    this.printMessage({ kind: 'warning', text }, label);
  }

  readonly emit = (event: ShoalEvent): void => {
    if (event.kind === 'progress') ignoringWriteErrors(() => this.pager ?? this.bar.draw(event));
    else if (event.kind === 'progress-end') ignoringWriteErrors(() => this.bar.end(event.topic));
    else if (event.kind === 'program') ignoringWriteErrors(() => this.flush());
    else this.printMessage(event, event.label && `${event.label} ui.${event.kind}`);
  };

  /** Calls `guard` before the first output is written. If it throws, nothing is written, and disposal drops that output. */
  guardOutput(guard: () => void): Disposable {
    this.guard = guard;
    return {
      [Symbol.dispose]: () => {
        this.output.flush();
        if (this.guard) this.output.discard();
        this.guard = undefined;
      },
    };
  }

  /** Drops the output that is still held back. */
  discard(): void {
    this.output.discard();
    this.pagerProgram = undefined;
  }

  /** Throws if any of the command's result could not be written. */
  finish(): void {
    this.output.finish();
  }

  /** Waits until the user leaves the pager. */
  async close(): Promise<void> {
    this.output.flush();
    await this.pager?.close();
    this.pager = undefined;
  }

  private isFormatted(config: Config, feature?: string): boolean {
    const setting = config.get('ui.formatted');
    return !config.isPlain(feature) && config.env.TERM !== 'dumb' && (setting === 'auto' ? this.isTerminal : setting);
  }

  private warnOnce(text: string): void {
    if (this.warnedOf.size < this.warnedOf.add(text).size) this.warn(text);
  }

  private printMessage({ kind, text }: MessageEvent, label?: string): void {
    if (!{ warning: true, status: !this.quiet, note: this.verbose, debug: this.debug }[kind]) return;
    // In hg, a message without a label of its own has an empty one, which --color=debug shows.
    const bytes = encodeText(this.colorize(`${escapeControls(text)}\n`, label ?? ` ui.${kind}`));
    const { stderr } = this.surroundings;
    ignoringWriteErrors(() => {
      this.flush();
      if (kind !== 'warning' && this.config?.get('ui.message-output') !== 'stderr') this.send(bytes);
      else (this.pager && stderr.isTerminal() ? this.pager : stderr).write(bytes);
    });
  }

  private send(bytes: Uint8Array): void {
    this.guard?.();
    this.guard = undefined;
    this.hasPrinted = true;
    this.bar.clear();
    const program = this.pagerProgram;
    this.pagerProgram = undefined;
    if (program !== undefined && this.config) {
      this.pager = this.surroundings.startPager(program, this.config.cwd, this.config.env);
      if (!this.pager) this.warn(`missing pager command '${program}', skipping pager`);
    }
    (this.pager ?? this.surroundings.stdout).write(bytes);
  }
}

/** Ignores a failed write of a message, so that a closed pipe does not stop a command halfway through a change. */
function ignoringWriteErrors(print: () => unknown): void {
  try {
    print();
  } catch (error) {
    if (!isSystemError(error)) throw error;
  }
}
