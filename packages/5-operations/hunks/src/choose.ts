import type { Config } from '@shoal/config';
import type { Context, RepoPath } from '@shoal/core';
import type { HunkOptions } from '@shoal/delta';
import { compareFiles, type DiffEndpoint } from '@shoal/inspect';
import type { Matcher } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import { userQuit } from './ask.ts';
import { type ChangedFile, changesWithoutHunks, type FileChoice, toChangedFile } from './changed-file.ts';
import { hunkEditor } from './edit-hunk.ts';
import { chooseByPrompts, type Operation } from './prompts.ts';
import { choicesOf, pickRequest, wantsFullScreen } from './screen.ts';

export interface Offer {
  readonly files: readonly ChangedFile[];
  /** Whether the settings hide every change to some file. */
  readonly hidesFiles: boolean;
}

/** The diff settings of `commit -i`, which all other commands but `revert` share. */
export function hunkOptionsOf(config: Config, command: 'commit' | 'revert'): HunkOptions {
  const prefix = `commands.${command}.interactive` as const;
  return {
    context: config.get(`${prefix}.unified`),
    showFunction: command === 'commit' || config.get('commands.revert.interactive.showfunc'),
    ignoreAllSpace: config.get(`${prefix}.ignorews`),
    ignoreSpaceChange: config.get(`${prefix}.ignorewsamount`),
    ignoreBlankLines: config.get(`${prefix}.ignoreblanklines`),
    ignoreSpaceAtEol: config.get(`${prefix}.ignorewseol`),
  };
}

/** The changes to choose from, after one fetch. */
export async function offerChanges(
  repo: Repo,
  request: { readonly from: DiffEndpoint; readonly to: DiffEndpoint; readonly matcher: Matcher },
  options: HunkOptions & { readonly git?: boolean },
  context: Context,
): Promise<Offer> {
  const compared = await compareFiles(repo, request, options, context);
  return {
    files: compared.flatMap((file) => toChangedFile(file, options) ?? []),
    hidesFiles: compared.some(({ diff, texts }) => !diff && texts),
  };
}

/** Asks the user, and gives the files of which they took anything. */
export async function chooseHunks(
  repo: Repo,
  files: readonly ChangedFile[],
  { operation, wasNamed }: { readonly operation: Operation; readonly wasNamed: (path: RepoPath) => boolean },
  context: Context,
): Promise<FileChoice[]> {
  const edit = hunkEditor(repo, operation === 'discard' ? 'new' : 'old', context);
  const isFullScreen = wantsFullScreen(repo.config, context) && files.length > 0;
  const picks = (isFullScreen && (await context.dialog?.pick(pickRequest(files, operation, edit)))) || 'no terminal';
  if (picks === 'quit') throw userQuit();
  const choices =
    picks === 'no terminal'
      ? await chooseByPrompts(files, { operation, wasNamed, edit }, context)
      : choicesOf(files, picks);
  return choices.filter(({ file, hunks }) => hunks.length > 0 || changesWithoutHunks(file));
}
