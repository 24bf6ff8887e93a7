import { join } from 'node:path';
import {
  type Context,
  encodeText,
  NULL_REV,
  pathToText,
  type RepoPath,
  ShoalError,
  writeAtomically,
} from '@shoal/core';
import { activeBookmark, readBookmarks, trimBlanks, workingBranch } from '@shoal/history';
import { editText, type Repo } from '@shoal/repo';
import type { StatusResult } from '@shoal/status';

export const LAST_MESSAGE = 'last-message.txt';

export interface MessageForm extends Pick<StatusResult, 'added' | 'modified' | 'removed'> {
  /** What the editor starts with. */
  readonly text: string;
  readonly user: string;
  readonly isMerge: boolean;
  /** Tells the editor, as `HGEDITFORM`, what the message is for: `commit.normal.merge`, `tag.add`. */
  readonly purpose: string;
}

/** Nothing from this line on is part of the message. */
const SCISSORS = /^HG: -{24} >8 -{24}$/m;

/** Asks for a commit message in the editor. */
export async function editMessage(repo: Repo, form: MessageForm, context: Context): Promise<string> {
  const edited = await editText(repo, fillForm(repo, form), { HGUSER: form.user, HGEDITFORM: form.purpose }, context);
  const lines = edited.slice(0, SCISSORS.exec(edited)?.index).split(/(?<=\n)/);
  const message = lines.filter((line) => !line.startsWith('HG:')).join('');
  if (trimBlanks(message) === '') throw new ShoalError('input', 'empty commit message');
  return message;
}

/** Saves the message, so that the user does not lose it if the commit fails. */
export function saveMessage(repo: Repo, message: string): void {
  writeAtomically(join(repo.layout.hg, LAST_MESSAGE), encodeText(message), { durable: false });
}

function fillForm(repo: Repo, { text, user, isMerge, added, modified, removed }: MessageForm): string {
  const active = activeBookmark(repo);
  const marked = active === undefined ? NULL_REV : readBookmarks(repo).get(active);
  const list = (verb: string, paths: readonly RepoPath[]) => paths.map((path) => `${verb} ${pathToText(path)}`);
  const files = [...list('added', added), ...list('changed', modified), ...list('removed', removed)];
  const notes = [
    "Enter commit message.  Lines beginning with 'HG:' are removed.",
    'Leave message empty to abort commit.',
    '--',
    `user: ${user}`,
    ...(isMerge ? ['branch merge'] : []),
    `branch '${workingBranch(repo)}'`,
    ...(active !== undefined && marked === repo.workingParents()[0] ? [`bookmark '${active}'`] : []),
    ...(files.length > 0 ? files : ['no files changed']),
  ];
  return `${text === '' ? '' : `${text}\n`}\n\n${notes.map((note) => `HG: ${note}\n`).join('')}`;
}
