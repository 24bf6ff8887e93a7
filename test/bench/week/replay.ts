import fs from 'node:fs';
import { join } from 'node:path';
import type { Sample } from '../measure.ts';
import type { HgServer } from '../monorepo/server.ts';
import type { Workspace } from '../workspace.ts';
import type { Day, Week } from './plan.ts';

const DAYS_FOR_A_TASK = 2;
const BISECT_DAY = 3;

export interface RanCommand extends Sample {
  readonly name: string;
  readonly hasFetched: boolean;
}

/** One user's week. A command follows the one before it at once, unless there is a pause between them. */
export class WeekReplay {
  readonly commands: RanCommand[] = [];
  /** The changeset that each task's drafts are on, by the task's bookmark. */
  readonly #bases = new Map<string, string>();

  constructor(
    readonly workspace: Workspace,
    readonly server: HgServer,
    readonly week: Week,
  ) {}

  async run(): Promise<void> {
    for (const [number, day] of this.week.days.entries()) {
      const task = `task-${Math.floor(number / DAYS_FOR_A_TASK)}`;
      await this.#morning(day, task);
      await this.#writeDraft(day, `Work of day ${number}`);
      await this.#reviseDraft(day, task);
      if (number === BISECT_DAY) await this.#bisect(day.heads[0], task);
      await this.#pull(day.heads[1]);
      await this.#rebase(task, day.heads[1]);
      this.#pause();
      await this.#shoal('annotate', day.files[2]);
    }
    // The week ends with bringing the tasks that were left behind up to date.
    for (const task of this.#bases.keys()) await this.#rebase(task, this.week.days.at(-1).heads[1]);
  }

  async #morning({ heads: [head], reviewed }: Day, task: string): Promise<void> {
    await this.#pull(head);
    if (this.#bases.has(task)) await this.#rebase(task, head);
    else {
      await this.#shoal('update', head);
      await this.#shoal('bookmark', task);
      this.#bases.set(task, head);
    }
    await this.#shoal('log', '-l', '20');
    await this.#shoal('diff', '-c', reviewed);
  }

  /** It begins with a look at a file that the user never changes. */
  async #writeDraft({ files: [studied, first, second] }: Day, message: string): Promise<void> {
    this.#pause();
    await this.#shoal('annotate', studied);
    this.#edit(first, second);
    await this.#shoal('status');
    await this.#shoal('diff');
    await this.#shoal('commit', '-m', message);
    this.#pause();
    await this.#shoal('log', '-p', '-l', '5', first);
  }

  /** The work is interrupted by a visit to another task, or to the head if there is none. */
  async #reviseDraft({ heads: [head], files: [, , , kept, dropped] }: Day, task: string): Promise<void> {
    this.#edit(kept, dropped);
    await this.#shoal('status');
    await this.#shoal('shelve');
    await this.#shoal('update', [...this.#bases.keys()].findLast((other) => other !== task) ?? head);
    this.#pause();
    await this.#shoal('update', task);
    await this.#shoal('unshelve');
    await this.#shoal('diff');
    await this.#shoal('revert', '--no-backup', dropped);
    await this.#shoal('commit', '--amend', '-m', `Change ${kept} too`);
  }

  async #bisect(head: string, task: string): Promise<void> {
    await this.#shoal('bisect', '--bad', head);
    let { output } = await this.#shoal('bisect', '--good', this.week.good);
    while (output.startsWith('Testing')) {
      this.#pause();
      const tested = this.workspace.run('log', '-r', '.', '-T', '{node}');
      ({ output } = await this.#shoal('bisect', this.week.bad.has(tested) ? '--bad' : '--good'));
    }
    await this.#shoal('bisect', '--reset');
    await this.#shoal('update', task);
  }

  /** Hours pass, in which the team lands its work and a daemon that polls does so. */
  async #pull(head: string): Promise<void> {
    this.server.hg('phase', '--public', head);
    this.workspace.run('daemon', 'start');
    this.#pause();
    await this.#shoal('pull');
  }

  async #rebase(task: string, head: string): Promise<void> {
    if (this.#bases.get(task) === head) return;
    await this.#shoal('rebase', '--base', task, '--dest', head, '--tool', ':other');
    this.#bases.set(task, head);
  }

  #edit(...files: string[]): void {
    for (const file of files) fs.appendFileSync(join(this.workspace.clone, file), 'a line of the week\n');
    this.#pause();
  }

  /** The user types, reads or tests. That is long enough for the daemon's queue, but not for `prefetchdelay`. */
  #pause(): void {
    this.workspace.daemon.waitUntilIdle();
  }

  async #shoal(name: string, ...args: string[]): Promise<Sample> {
    const { daemon, dir } = this.workspace;
    // `Workspace.time` would first wait for the daemon's queue.
    const sample = await daemon.charge(() => this.workspace.timeAlone(name, ...args));
    const hasFetched = /^\d+ files fetched/m.test(fs.readFileSync(join(dir, 'stderr'), 'latin1'));
    this.commands.push({ ...sample, output: '', name, hasFetched });
    return sample;
  }
}
