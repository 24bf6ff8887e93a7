/** `revert --interactive`. Every question is asked before any file is touched, so quitting changes nothing. */
import { type Context, type FileFlag, pathToText, type RepoPath, type Rev } from '@shoal/core';
import { chooseHunks, chosenText, type FileChoice, hunkOptionsOf, offerChanges } from '@shoal/hunks';
import { type Matcher, matchFiles } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import { type EditOptions, warn } from '../tracking/edit.ts';
import { REVERT_ACTIONS, type RevertStep } from './plan.ts';

/** A file of which only some hunks, or only the mode, are reverted. */
export interface PartialRevert {
  readonly path: RepoPath;
  readonly flag: FileFlag;
  /** `undefined` if they stay as they are. */
  readonly contents: Buffer | undefined;
  readonly needsBackup: boolean;
}

export interface RevertChoices {
  readonly steps: RevertStep[];
  readonly partial: PartialRevert[];
}

interface RevertRequest extends Pick<EditOptions, 'show'> {
  readonly target: Rev;
  readonly matcher: Matcher;
  /** As in hg, a step is reported as soon as it is agreed to. */
  readonly report: (step: RevertStep) => void;
}

const QUESTIONS: Partial<Record<RevertStep['action'], string>> = {
  forget: 'forget added file',
  remove: 'remove added file',
  add: 'add new file',
  undelete: 'add back removed file',
};

export async function chooseReverts(
  repo: Repo,
  planned: readonly RevertStep[],
  request: RevertRequest,
  context: Context,
): Promise<RevertChoices> {
  const choices: RevertChoices = { steps: [], partial: [] };
  for (const action of REVERT_ACTIONS) {
    const steps = planned.filter((step) => step.action === action);
    if (action === 'revert') {
      await chooseWithinFiles(repo, steps, request, choices, context);
      continue;
    }
    const question = QUESTIONS[action];
    for (const step of steps) {
      const name = action === 'undelete' ? pathToText(step.path) : request.show(step.path);
      if (question && context.choose?.(`${question} ${name} (Yn)?`, ['y', 'n'], 'y') === 'n') continue;
      request.report(step);
      choices.steps.push(step);
    }
  }
  return choices;
}

async function chooseWithinFiles(
  repo: Repo,
  steps: readonly RevertStep[],
  { target, matcher, report, show }: RevertRequest,
  choices: RevertChoices,
  context: Context,
): Promise<void> {
  const asksToKeep = repo.config.get('experimental.revert.interactive.select-to-keep');
  const operation = target !== repo.workingParents()[0] ? 'apply' : asksToKeep ? 'keep' : 'discard';
  const [from, to] = operation === 'apply' ? (['working', target] as const) : ([target, 'working'] as const);
  const request = { from, to, matcher: matchFiles(steps.map(({ path }) => path)) };
  const { files } = await offerChanges(repo, request, hunkOptionsOf(repo.config, 'revert'), context);
  const chosen = await chooseHunks(repo, files, { operation, wasNamed: matcher.isExact }, context);
  const byPath = new Map(chosen.map((choice) => [choice.file.path, choice]));
  for (const step of steps) {
    const choice = byPath.get(step.path);
    if (!choice) continue;
    const { path } = step;
    if (choice.hunks.length > 0) {
      report(step);
      const contents = chosenText(choice, operation === 'discard' ? 'new' : 'old');
      choices.partial.push({
        path,
        contents,
        flag: flagAfter(choice, operation),
        needsBackup: step.backup === 'always',
      });
    } else if (operation === 'discard') {
      warn(context, `${show(path)}: only hunks can be discarded here; for the rest, revert it without --interactive`);
    } else if (operation === 'apply' && choice.file.isBinary) choices.steps.push(step);
    else if (operation === 'apply')
      choices.partial.push({ path, contents: undefined, flag: flagAfter(choice, operation), needsBackup: false });
  }
}

/** As in hg, discarding hunks leaves the mode. But a file's lines make no sense as a link's target, nor the reverse. */
function flagAfter({ file: { before, after } }: FileChoice, operation: string): FileFlag {
  const [old = '', fresh = ''] = [before?.flag, after?.flag];
  return operation === 'discard' && [old, fresh].includes('l') ? old : fresh;
}
