import { type Args, COMMIT_FLAGS, type Flags, LOGFILE_FLAG } from '@shoal/arguments';
import { encodeText, ShoalError } from '@shoal/core';
import { defaultUser } from '@shoal/history';
import { type Invocation, messageOf } from '@shoal/invocation';
import type { Repo } from '@shoal/repo';
import type { FieldOptions } from '@shoal/stack';

const LONGEST_NOTE = 255;

/** For a command that makes a changeset in place of another. */
export const FIELD_FLAGS = {
  message: COMMIT_FLAGS.message,
  ...LOGFILE_FLAG,
  date: COMMIT_FLAGS.date,
  user: COMMIT_FLAGS.user,
  currentdate: { short: 'D', help: 'record the present date' },
  currentuser: { short: 'U', help: 'record you as the author' },
  note: { short: 'n', value: 'TEXT', help: 'a remark for the obsolescence marker' },
} as const satisfies Flags;

export function fieldOptionsOf(invocation: Invocation, repo: Repo, args: Args<keyof typeof FIELD_FLAGS>): FieldOptions {
  args.refuseTogether('date', 'currentdate');
  args.refuseTogether('user', 'currentuser');
  const note = args.value('note');
  if (note && encodeText(note).length > LONGEST_NOTE)
    throw new ShoalError('input', `cannot store a note of more than ${LONGEST_NOTE} bytes`);
  if (note?.includes('\n')) throw new ShoalError('input', 'note cannot contain a newline');
  return {
    message: messageOf(invocation, args),
    user: args.has('currentuser') ? defaultUser(repo.config, invocation.context) : args.value('user'),
    date: args.has('currentdate') ? 'now' : args.value('date'),
    note,
  };
}
