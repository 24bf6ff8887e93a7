import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { type Config, type Environment, UTF8 } from '@shoal/config';
import { type Context, decodeText, decodeUserText, encodeText, ShoalError } from '@shoal/core';
import type { Repo } from '../repo.ts';
import { describeExit, runShell } from './shell.ts';

/** Lets the user edit `text`, and returns the result. `variables` are added to the editor's environment. */
export async function editText(repo: Repo, text: string, variables: Environment, context: Context): Promise<string> {
  const { config, root } = repo;
  const folder = fs.mkdtempSync(join(config.env.TMPDIR || tmpdir(), 'shoal-'));
  // Editors know hg's commit messages by this name.
  const file = join(folder, 'hg-editor-message.commit.hg.txt');
  try {
    fs.writeFileSync(file, encodeText(config.encoding.toLocal(text)));
    await editFile(config, file, root, variables, context);
    return decodeMessage(fs.readFileSync(file), 'the edited message', config);
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

/** A message from a file that the user wrote. `source` names it in errors. */
export function decodeMessage(bytes: Buffer, source: string, { encoding }: Config): string {
  return encoding === UTF8 ? decodeUserText(bytes, source) : encoding.fromLocal(decodeText(bytes));
}

export async function editFile(
  config: Config,
  file: string,
  cwd: string,
  variables: Environment,
  context: Context,
): Promise<void> {
  const editor = config.env.HGEDITOR || config.get('ui.editor');
  const env = { ...config.env, ...variables };
  const status = await runShell({ command: `${editor} "$1"`, args: [file], cwd, env }, context);
  if (status === 0) return;
  throw new ShoalError('input', `edit failed: ${basename(editor.split(' ', 1)[0] ?? editor)} ${describeExit(status)}`, {
    exitKind: 'cancelled',
  });
}
