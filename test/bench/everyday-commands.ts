import fs from 'node:fs';
import { join } from 'node:path';
import type { ClientRun } from './client-run.ts';
import type { Sample } from './measure.ts';
import { repeatWarm } from './repeat.ts';
import { requireSame } from './table.ts';
import type { Workspace } from './workspace.ts';

const HG_WORDS = { status: ['status'], commit: ['commit'], shelve: ['shelve'], unshelve: ['unshelve'] };
const GIT_WORDS = {
  status: ['status', '--short'],
  commit: ['commit', '-a'],
  shelve: ['stash'],
  unshelve: ['stash', 'pop'],
};

/** Times the commands of a working day in one clone, each after a fresh edit of the file at `path`. */
export class EverydayCommands {
  readonly #words: typeof HG_WORDS;
  readonly #file: string;
  #committed: string;
  #edits = 0;

  constructor(
    readonly clientRun: ClientRun,
    readonly workspace: Workspace,
    readonly path: string,
    readonly record = clientRun.record,
  ) {
    this.#words = clientRun.client === 'git' ? GIT_WORDS : HG_WORDS;
    this.#file = join(workspace.clone, path);
    this.#committed = this.#read();
  }

  async timeStatus(): Promise<void> {
    // The first status after a checkout also settles the files whose times were too fresh to trust.
    await this.#status();
    this.record('status', { samples: await this.#repeat(() => this.#status()) });
  }

  async timeStatusWithoutDaemon(): Promise<void> {
    this.workspace.daemon.stop();
    const samples = await this.#repeat(() => this.#status('--no-daemon'));
    this.record('status', { label: 'shoal, no daemon', samples });
    await this.#status();
  }

  async timeDiff(): Promise<void> {
    const samples = await this.#repeat(async () => {
      const line = this.#edit();
      const sample = await this.workspace.time('diff');
      requireSame('the diff', `+${line}`, sample.output.match(/^[-+](?![-+]{2} ).*\n/gm)?.join('') ?? '');
      return sample;
    });
    this.record('diff', { samples });
  }

  timeCommit(): Promise<void> {
    return this.#timeCommit([]);
  }

  /** The working copy's parent must be a draft. */
  timeAmend(): Promise<void> {
    return this.#timeCommit(['--amend']);
  }

  async #timeCommit(flags: readonly string[]): Promise<void> {
    const samples = await this.#repeat(async () => {
      this.#edit();
      this.#committed = this.#read();
      return this.workspace.time(...this.#words.commit, ...flags, '-m', 'Add a line');
    });
    const { workspace, path } = this;
    const stored =
      workspace.client === 'git'
        ? workspace.run('show', `HEAD:${path}`)
        : workspace.runAs('hg', 'cat', '-r', '.', path);
    requireSame('the committed file', this.#committed, stored);
    this.record(['commit', ...flags].join(' '), { samples });
  }

  async timeShelves(): Promise<void> {
    const pairs = await this.#repeat(async (): Promise<Sample[]> => {
      const line = this.#edit();
      const shelved = await this.workspace.time(...this.#words.shelve);
      requireSame('the shelved file', this.#committed, this.#read());
      const unshelved = await this.workspace.time(...this.#words.unshelve);
      requireSame('the unshelved file', this.#committed + line, this.#read());
      return [shelved, unshelved];
    });
    this.record('shelve', { samples: pairs.map(([shelved]) => shelved) });
    this.record('unshelve', { samples: pairs.map(([, unshelved]) => unshelved) });
  }

  async #status(...flags: string[]): Promise<Sample> {
    this.#edit();
    const sample = await this.workspace.time(...this.#words.status, ...flags);
    requireSame('the status', `M ${this.path}`, sample.output.trim());
    return sample;
  }

  /** Leaves the file with one new line, which no earlier run has seen. Returns that line. */
  #edit(): string {
    const line = `edit ${++this.#edits}\n`;
    fs.writeFileSync(this.#file, this.#committed + line);
    return line;
  }

  #read(): string {
    return fs.readFileSync(this.#file, 'utf8');
  }

  #repeat<T>(trial: () => Promise<T>): Promise<T[]> {
    return repeatWarm(this.clientRun.bench.runs, trial);
  }
}
