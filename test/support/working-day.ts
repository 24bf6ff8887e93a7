/** Makes up a day's work, one step at a time. Each step is chosen by looking at what the earlier ones left on the disk. */
import fs from 'node:fs';
import { join } from 'node:path';
import { layoutOf, NULL_NODE } from '@shoal/core';
import { readDirstate } from '@shoal/worktree';
import fc from 'fast-check';
import { edit } from './forks.ts';
import { readTree } from './tree.ts';
import type { Step } from './twins.ts';

type Steps = Generator<Step, void>;

const NEW_NAMES = ['n', 'm', 'dir/n', 'dir/m', 'new/n', 'a', 'dir/x'];
const TOOLS = [':local', ':other', ':union', ':merge3'];
const GRANDPARENT = 'max(.~2+0)';
const DRAWS = 2000;
const MOST_STOPS = 4;

export class WorkingDay {
  private readonly root: string;
  private readonly draws: number[];
  private readonly isSparse: boolean;
  private serial = 0;

  /** A sparse day leaves `dir` out of the checkout just before it merges, and takes it back afterwards. */
  constructor(root: string, seed: number, isSparse = false) {
    this.isSparse = isSparse;
    this.root = root;
    this.draws = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: DRAWS });
  }

  /** Every kind of episode once, in any order, and then a push. */
  *steps(): Steps {
    const episodes = [this.merge, this.rebase, this.shelve, this.amend, this.update, this.label, this.pull];
    while (episodes.length > 0) {
      for (const episode of episodes.splice(this.below(episodes.length), 1)) yield* episode.call(this);
      yield* this.reshape('--delete');
    }
    yield 'status --copies';
    yield 'push --force --new-branch';
  }

  private *merge(): Steps {
    const other = yield* this.fork();
    yield* this.reshape('--exclude');
    yield `merge ${other}${this.pick('', '', '', ` --tool ${this.pick(...TOOLS)}`)}`;
    yield* this.resolve();
    if (this.oneIn(3)) yield* this.change();
    yield this.oneIn(8) ? 'merge --abort' : 'commit -m merge';
    if (this.oneIn(5)) yield* this.amend();
    if (readDirstate(layoutOf(this.root)).p2 !== NULL_NODE) yield 'update --clean .';
  }

  private *rebase(): Steps {
    const other = yield* this.fork();
    yield* this.reshape('--exclude');
    yield `rebase ${this.pick(`-d ${other}`, `-b ${other} -d .`, `-s ${other} -d .`, `-r . -d ${other} --keep`)}`;
    yield* this.finish('rebase', 'rebasestate');
  }

  private *shelve(): Steps {
    yield* this.work();
    yield `shelve${this.pick('', '', '', ' --unknown', ' -X dir')}`;
    if (this.oneIn(3)) yield `update ${this.revision()}`;
    else if (!this.oneIn(4)) yield* this.commit();
    if (this.oneIn(2)) yield* this.work();
    // hg's unshelve brings missing files back, and trips over forgotten ones or deletes them. shoal's leaves both alone.
    if (this.hasMissingOrForgotten()) yield 'addremove';
    yield* this.reshape('--exclude');
    yield `unshelve${this.pick('', '', ' --keep')}`;
    yield* this.finish('unshelve', 'shelvedstate');
  }

  private *amend(): Steps {
    if (this.oneIn(2)) yield* this.commit();
    yield* this.work();
    yield `commit --amend -m amended${++this.serial}${this.pick('', '', ' -A', ' -X dir')}`;
  }

  private *update(): Steps {
    yield* this.work();
    yield* this.reshape('--exclude');
    yield `update ${this.pick('--merge ', '--merge ', '--merge ', '--clean ', '')}${this.revision()}`;
    yield* this.resolve();
  }

  private *label(): Steps {
    const name = `label${++this.serial}`;
    yield this.pick(`branch ${name}`, `bookmarks ${name}`, `bookmarks -r ${this.revision()} ${name}`);
    yield this.pick(`tag ${name}-tag`, `tag -r ${this.revision()} ${name}-tag`, 'phase --public .^', 'phase -fs .');
  }

  private *pull(): Steps {
    yield* this.reshape('--exclude');
    yield `pull${this.pick('', '', ' --update', ' --rebase')}`;
    yield* this.finish('rebase', 'rebasestate');
    yield* this.resolve();
  }

  /** hg forgets the state of a merge when the rules change. shoal does not. */
  private *reshape(flag: string): Steps {
    if (this.isSparse && !fs.existsSync(join(this.root, '.hg/merge'))) yield `debugsparse ${flag} dir`;
  }

  /** Commits on two lines of history. Ends on one, with nothing uncommitted, and gives the head of the other. */
  private *fork(): Generator<Step, string> {
    yield* this.commit();
    const other = readDirstate(layoutOf(this.root)).p1;
    yield `update --clean ${this.pick('.^', '.^', GRANDPARENT, '1', 'max(public())')}`;
    yield* this.work();
    yield `commit -A -m work${++this.serial}`;
    return other;
  }

  private *finish(command: string, stateFile: string): Steps {
    for (let stops = 1; fs.existsSync(join(this.root, '.hg', stateFile)) && stops <= MOST_STOPS; stops++) {
      const givesUp = stops === MOST_STOPS || this.oneIn(5);
      if (!givesUp) yield* this.resolve();
      yield `${command} ${givesUp ? '--abort' : '--continue'}`;
    }
  }

  private *resolve(): Steps {
    if (!fs.existsSync(join(this.root, '.hg/merge/state2'))) return;
    yield this.pick('resolve --mark --all', 'resolve --all --tool :local', 'resolve --all --tool :other');
  }

  private *commit(): Steps {
    yield* this.work();
    yield `commit -m work${++this.serial}${this.pick('', ' -A', ' -A', ' -X dir')}`;
  }

  private *work(): Steps {
    for (let count = 1 + this.below(3); count > 0; count--) yield* this.change();
    const file = this.file();
    yield `$ test -L ${file} || { mkdir -p $(dirname ${file}); echo end${++this.serial} >> ${file}; }`;
  }

  private *change(): Steps {
    const [file, text] = [this.file(), `text${++this.serial}`];
    // Forced to copy a file onto itself, hg deletes it.
    const fresh = this.pick(...NEW_NAMES.filter((name) => name !== file));
    const create = `$ mkdir -p $(dirname ${fresh}); rm -f ${fresh};`;
    const line = [`${edit(this.pick(1, 5, 9), text, file)} || true`];
    yield* this.pick(
      line,
      line,
      line,
      [`$ test -L ${file} || chmod ${this.pick('+x', '+x', '-x')} ${file} || true`],
      [`$ rm -f ${file}`],
      [`${create} ln -s ${text} ${fresh}`],
      [`${create} printf '${this.pick(`${text}\\n`, `\\000${text}`, '', `\\001\\n${text}`)}' > ${fresh}`],
      [`${create} seq -f ${text}-%g 9 > ${fresh}`, this.pick('add', `add ${fresh}`)],
      [`$ mv ${file} ${text} || true`, this.pick('addremove', 'addremove -s 50', `move --after ${file} ${text}`)],
      [`${this.pick('remove', 'remove --force', 'forget')} ${file}`],
      [`copy ${this.pick('', '--force ')}${file} ${fresh}`],
      [`move ${this.pick('', '--force ')}${file} ${fresh}`],
      [this.pick(`move ${file} ${text}`, `move ${file} ${text}`, 'move dir new', 'move new dir')],
      [this.pick(`revert ${file}`, `revert -r ${this.revision()} ${file}`, 'revert --all', 'revert -a -r .^', 'purge')],
    );
  }

  private hasMissingOrForgotten() {
    const tree = readTree(this.root);
    return [...readDirstate(layoutOf(this.root)).entries].some(([path, { tracked }]) => !tracked === path in tree);
  }

  private file() {
    const files = Object.entries(readTree(this.root)).filter(
      ([path, kind]) => kind !== 'empty folder' && !/\.orig$|^\.hg/.test(path),
    );
    return files[this.below(files.length)]?.[0] ?? 'a';
  }

  private revision() {
    return this.pick('.^', GRANDPARENT, 'tip', '0', 'max(public())', '"max(head() - .)"');
  }

  private pick<T>(...choices: T[]): T {
    return choices[this.below(choices.length)] as T;
  }

  private oneIn(count: number) {
    return this.below(count) === 0;
  }

  private below(limit: number) {
    return (this.draws.pop() ?? 0) % limit;
  }
}
