import fs from 'node:fs';
import { join } from 'node:path';
import { pathToText } from '@shoal/core';
import { CLIENTS } from '../clients.ts';
import { settleDisk } from '../disk.ts';
import type { Sample } from '../measure.ts';
import { repeatWarm } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { requireSame } from '../table.ts';
import type { Turn } from '../turn.ts';
import type { Workspace } from '../workspace.ts';
import { fullClone } from './clone.ts';

const HG_WORDS = { status: ['status'], commit: ['commit'], shelve: ['shelve'], unshelve: ['unshelve'] };
const GIT_WORDS = {
  status: ['status', '--short'],
  commit: ['commit', '-a'],
  shelve: ['stash'],
  unshelve: ['stash', 'pop'],
};

/** The commands of a working day, each with one file changed. */
export const day: Scenario = {
  clients: CLIENTS,
  async run(turn) {
    const { workspace } = await turn.share(fullClone);
    // Generated commits touch source files only, so this one is the same whether or not the clone has pulled.
    const { path } = turn.bench.fixtures
      .hg()
      .filesAtTip()
      .find(({ path }) => path.endsWith('/README'));
    const desk = new Desk(turn, workspace, pathToText(path));
    await settleDisk();
    await desk.timeStatus();
    await desk.timeDiff();
    await desk.timeCommit();
    await desk.timeShelves();
  },
};

class Desk {
  readonly #words: typeof HG_WORDS;
  readonly #file: string;
  #committed: string;
  #edits = 0;

  constructor(
    readonly turn: Turn,
    readonly workspace: Workspace,
    readonly path: string,
  ) {
    this.#words = turn.client === 'git' ? GIT_WORDS : HG_WORDS;
    this.#file = join(workspace.clone, path);
    this.#committed = this.#read();
  }

  async timeStatus(): Promise<void> {
    const status = async (...flags: string[]) => {
      this.#edit();
      const sample = await this.workspace.time(...this.#words.status, ...flags);
      requireSame('the status', `M ${this.path}`, sample.output.trim());
      return sample;
    };
    // The first status after a checkout also settles the files whose times were too fresh to trust.
    await status();
    this.turn.record('status', { samples: await this.#repeat(status) });
    if (!this.workspace.daemon) return;
    this.workspace.daemon.stop();
    this.turn.record('status', { label: 'shoal, no daemon', samples: await this.#repeat(() => status('--no-daemon')) });
    await status();
  }

  async timeDiff(): Promise<void> {
    const samples = await this.#repeat(async () => {
      const line = this.#edit();
      const sample = await this.workspace.time('diff');
      requireSame('the diff', `+${line}`, sample.output.match(/^[-+](?![-+]{2} ).*\n/gm)?.join('') ?? '');
      return sample;
    });
    this.turn.record('diff', { samples });
  }

  async timeCommit(): Promise<void> {
    const samples = await this.#repeat(async () => {
      this.#edit();
      this.#committed = this.#read();
      return this.workspace.time(...this.#words.commit, '-m', 'Add a line');
    });
    const { workspace, path } = this;
    const stored =
      workspace.client === 'git'
        ? workspace.run('show', `HEAD:${path}`)
        : workspace.runAs('hg', 'cat', '-r', '.', path);
    requireSame('the committed file', this.#committed, stored);
    this.turn.record('commit', { samples });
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
    this.turn.record('shelve', { samples: pairs.map(([shelved]) => shelved) });
    this.turn.record('unshelve', { samples: pairs.map(([, unshelved]) => unshelved) });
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
    return repeatWarm(this.turn.bench.runs, trial);
  }
}
