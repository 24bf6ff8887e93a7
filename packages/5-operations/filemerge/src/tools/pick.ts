import { type Context, pathToText } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { promptChoice } from '../prompt.ts';
import type { FileMerge, FileMergeOutcome } from '../versions.ts';
import { replaceWorkingFile } from '../working-file.ts';
import type { PickTool } from './tool.ts';

type Choice = Exclude<PickTool['side'], 'ask'>;

/**
 * Resolves a file by taking one side whole. A file that stays unresolved and that only the other side has is written
 * too.
 */
export function pickSide(repo: Repo, merge: FileMerge, side: PickTool['side'], context: Context): FileMergeOutcome {
  const choice = side === 'ask' ? askForSide(merge, context) : side;
  const { contents, flag } = merge.other;
  const takesOther = choice === 'other' || (choice === 'neither' && !merge.local.contents);
  if (takesOther && contents) replaceWorkingFile(repo, merge.path, { contents, flag });
  if (choice === 'neither') return 'unresolved';
  return merge[choice].contents ? 'merged' : 'deleted';
}

function askForSide({ path, local, other }: FileMerge, context: Context): Choice {
  const offer = (problem: string, options: string, [forLocal, forOther]: readonly [string, string]): Choice => {
    const prompt = `file '${pathToText(path)}' ${problem}.\nYou can ${options}, or leave (u)nresolved.\nWhat do you want to do?`;
    const answer = promptChoice(context, prompt, `${forLocal}${forOther}u`, 'u');
    return answer === forLocal ? 'local' : answer === forOther ? 'other' : 'neither';
  };
  const [ours, theirs] = [`local [${local.label}]`, `other [${other.label}]`];
  if (!other.contents)
    return offer(`was deleted in ${theirs} but was modified in ${ours}`, 'use (c)hanged version, (d)elete', ['c', 'd']);
  if (!local.contents)
    return offer(`was deleted in ${ours} but was modified in ${theirs}`, 'use (c)hanged version, leave (d)eleted', [
      'd',
      'c',
    ]);
  return offer('needs to be resolved', `keep (l)ocal [${local.label}], take (o)ther [${other.label}]`, ['l', 'o']);
}
