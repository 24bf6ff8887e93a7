/** Choosing by hg's questions, one for each file and each hunk. Scripts and editors depend on their order and words. */
import { type Context, pathToText, type RepoPath } from '@shoal/core';
import { labelDiff } from '@shoal/inspect';
import { askWithHelp, userQuit } from './ask.ts';
import { type ChangedFile, describeFile, type FileChoice, isIndivisible, namesOf } from './changed-file.ts';
import type { HunkEditor } from './edit-hunk.ts';
import { formatHunk, type Hunk } from './hunk.ts';

/** What will be done with the chosen changes. It is the verb of the questions. */
export type Operation = 'record' | 'apply' | 'discard' | 'keep';

export interface PromptOptions {
  readonly operation: Operation;
  /** A file that the user named is examined without a question. */
  readonly wasNamed: (path: RepoPath) => boolean;
  readonly edit: HunkEditor;
}

export async function chooseByPrompts(
  files: readonly ChangedFile[],
  { operation, wasNamed, edit }: PromptOptions,
  context: Context,
): Promise<FileChoice[]> {
  const questions = new Questions(operation, context);
  const total = files.reduce((sum, { hunks }) => sum + hunks.length, 0);
  const choices: FileChoice[] = [];
  let passed = 0;
  for (const file of files) {
    const first = passed + 1;
    passed += file.hunks.length;
    if (!questions.examine(file, namesOf(file).every(wasNamed))) continue;
    const hunks = isIndivisible(file) ? [...file.hunks] : [];
    for (const [index, hunk] of isIndivisible(file) ? [] : file.hunks.entries()) {
      const which = total === 1 ? 'this change' : `change ${first + index}/${total}`;
      hunks.push(...(await questions.take(file, hunk, which, edit)));
    }
    choices.push({ file, hunks });
  }
  return choices;
}

/** Asks, unless an earlier answer holds for the rest of the file or for all that is left. */
class Questions {
  private forFile: boolean | undefined;
  private forAll: boolean | undefined;

  constructor(
    private readonly operation: Operation,
    private readonly context: Context,
  ) {}

  examine(file: ChangedFile, wasNamed: boolean): boolean {
    this.forFile = undefined;
    if (this.forAll === undefined) {
      const [header, summary] = describeFile(file);
      this.show(file, header, []);
      if (summary) this.context.dialog?.write(`${summary}\n`);
    }
    if (wasNamed) {
      // As in hg, an answer for all that is left ends at the next file that was named.
      this.forAll = undefined;
      return true;
    }
    for (;;) {
      const answer = this.ask(`examine changes to ${namesOf(file).map(quote).join(' and ')}?`);
      if (answer !== 'edit') return answer;
      this.context.dialog?.write('cannot edit patch for whole file\n');
    }
  }

  async take(file: ChangedFile, hunk: Hunk, which: string, edit: HunkEditor): Promise<Hunk[]> {
    if ((this.forAll ?? this.forFile) === undefined) this.show(file, [], formatHunk(hunk));
    for (;;) {
      const answer = this.ask(`${this.operation} ${which} to ${quote(file.path)}?`);
      if (answer !== 'edit') return answer ? [hunk] : [];
      const edited = await edit([{ file, hunks: [hunk] }]);
      if (typeof edited !== 'string') return edited.flatMap(({ hunks }) => hunks);
      this.context.emit({ kind: 'warning', text: edited });
    }
  }

  private ask(question: string): boolean | 'edit' {
    const standing = this.forAll ?? this.forFile;
    if (standing !== undefined) return standing;
    const answer = askWithHelp(`${question}\n(enter ? for help)`, answersFor(this.operation), this.context, '\n');
    if (answer === 'q') throw userQuit();
    if (answer === 'e') return 'edit';
    const isYes = 'yfa'.includes(answer);
    if ('sf'.includes(answer)) this.forFile = isYes;
    if ('da'.includes(answer)) this.forAll = isYes;
    return isYes;
  }

  private show({ path }: ChangedFile, header: readonly string[], body: readonly string[]): void {
    for (const { text, label } of labelDiff({ path, renamedFrom: undefined, header, body, isBinary: false }, false))
      this.context.dialog?.write(text, label);
  }
}

function quote(path: RepoPath): string {
  return `'${pathToText(path)}'`;
}

function answersFor(verb: Operation): Record<string, string> {
  return {
    y: `${verb} it`,
    n: 'leave it out',
    e: 'edit the hunk, and take the result',
    s: 'leave out the rest of this file',
    f: `${verb} the rest of this file`,
    d: 'leave out all that is left, and finish',
    a: `${verb} all that is left, and finish`,
    q: 'quit, and change nothing',
  };
}
