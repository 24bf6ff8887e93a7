import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import type { Environment } from '@shoal/config';
import { type Context, decodeUserText, encodeText, ShoalError } from '@shoal/core';
import type { Repo } from '../repo.ts';
import { describeExit, runShell } from './shell.ts';

/** Lets the user edit `text`, and returns the result. `variables` are added to the editor's environment. */
export async function editText(repo: Repo, text: string, variables: Environment, context: Context): Promise<string> {
  const { config, root } = repo;
  const editor = config.env.HGEDITOR || config.get('ui.editor');
  const folder = fs.mkdtempSync(join(config.env.TMPDIR || tmpdir(), 'shoal-'));
  // Editors know hg's commit messages by this name.
  const file = join(folder, 'hg-editor-message.commit.hg.txt');
  try {
    fs.writeFileSync(file, encodeText(text));
    const env = { ...config.env, ...variables };
    const status = await runShell({ command: `${editor} "$1"`, args: [file], cwd: root, env }, context);
    if (status === 0) return decodeUserText(fs.readFileSync(file), 'the edited message');
    throw new ShoalError(
      'input',
      `edit failed: ${basename(editor.split(' ', 1)[0] ?? editor)} ${describeExit(status)}`,
    );
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}
