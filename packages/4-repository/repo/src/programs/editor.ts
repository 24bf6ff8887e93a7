import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { type Config, type Environment, UTF8 } from '@shoal/config';
import { type Context, decodeText, decodeUserText, encodeText, ShoalError } from '@shoal/core';
import type { Repo } from '../repo.ts';
import { describeExit, runShell } from './shell.ts';

/** Editors know hg's files by these names. */
const FILE_NAMES = {
  commit: 'hg-editor-message.commit.hg.txt',
  histedit: 'hg-histedit-plan.histedit.hg.txt',
  hunk: 'hg-editor-hunk.diff',
  absorb: 'hg-editor-lines.absorb.hg.txt',
};

/** Lets the user edit `text`, and returns the result. `variables` are added to the editor's environment. */
export async function editText(
  repo: Repo,
  text: string,
  variables: Environment,
  context: Context,
  kind: keyof typeof FILE_NAMES = 'commit',
): Promise<string> {
  const { config, root } = repo;
  using file = temporaryFile(config, FILE_NAMES[kind], encodeText(config.encoding.toLocal(text)));
  await editFile(config, file.path, root, variables, context);
  return decodeMessage(fs.readFileSync(file.path), 'the edited message', config);
}

/** Lets the user edit lines of files, whose bytes need not be text. Gives the result, or the editor's status if it failed. */
export async function editBytes(
  { config, root }: Repo,
  kind: keyof typeof FILE_NAMES,
  bytes: Buffer,
  variables: Environment,
  context: Context,
): Promise<Buffer | number> {
  using file = temporaryFile(config, FILE_NAMES[kind], bytes);
  return (await runEditor(config, file.path, root, variables, context)) || fs.readFileSync(file.path);
}

function temporaryFile(config: Config, name: string, contents: Buffer): Disposable & { readonly path: string } {
  const folder = fs.mkdtempSync(join(config.env.TMPDIR || tmpdir(), 'shoal-'));
  const remove = () => fs.rmSync(folder, { recursive: true, force: true });
  try {
    fs.writeFileSync(join(folder, name), contents);
  } catch (error) {
    remove();
    throw error;
  }
  return { path: join(folder, name), [Symbol.dispose]: remove };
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
  const status = await runEditor(config, file, cwd, variables, context);
  if (status === 0) return;
  const editor = editorOf(config);
  throw new ShoalError('input', `edit failed: ${basename(editor.split(' ', 1)[0] ?? editor)} ${describeExit(status)}`, {
    exitKind: 'cancelled',
  });
}

function editorOf(config: Config): string {
  return config.env.HGEDITOR || config.get('ui.editor');
}

function runEditor(config: Config, file: string, cwd: string, variables: Environment, context: Context) {
  const env = { ...config.env, ...variables };
  return runShell({ command: `${editorOf(config)} "$1"`, args: [file], cwd, env }, context);
}
