/** The hooks around a whole command: `pre-NAME`, and then `post-NAME` or `fail-NAME`. */

import type { Args } from '@shoal/arguments';
import type { Config } from '@shoal/config';
import { encodeText } from '@shoal/core';
import { BUNDLE_FILES } from '@shoal/daemon';
import { type Command, findClone, type Invocation } from '@shoal/invocation';
import { runHooks } from '@shoal/repo';

export interface HookedCommand {
  readonly name: string;
  readonly command: Command;
  /** With the clone's own settings, if there is a clone. */
  readonly config: Config;
}

export async function runWithHooks(invocation: Invocation, { name, command, config }: HookedCommand): Promise<number> {
  const { words, args, context, cwd } = invocation;
  if (config.section('hooks').length + config.untrustedNames('hooks').length === 0)
    return command.run(invocation, args);
  const hookSite = { config, root: findClone(args.value('repository'), config) ?? cwd, resources: BUNDLE_FILES };
  const variables = { args: words.join(' '), pats: pythonList(args.operands), opts: pythonOptions(command, args) };
  await runHooks(hookSite, `pre-${name}`, variables, context);
  let result: number;
  try {
    result = await command.run(invocation, args);
  } catch (error) {
    if (!context.signal.aborted && !invocation.goesToHg(error))
      await runHooks(hookSite, `fail-${name}`, variables, context);
    throw error;
  }
  await runHooks(hookSite, `post-${name}`, { ...variables, result }, context);
  return result;
}

function pythonOptions({ flags }: Command, args: Args): string {
  const pairs = Object.entries(flags).map(([name, { value, repeats }]) => {
    const isOn = args.switches.get(name);
    const text = repeats ? pythonList(args.values(name)) : pythonString(args.value(name) ?? '');
    return `'${name.replaceAll('-', '_')}': ${value ? text : isOn === undefined ? 'None' : isOn ? 'True' : 'False'}`;
  });
  return `{${pairs.sort().join(', ')}}`;
}

function pythonList(texts: readonly string[]): string {
  return `[${texts.map(pythonString).join(', ')}]`;
}

function pythonString(text: string): string {
  const escapeByte = (char: string) =>
    ({ '\\': '\\\\', "'": "\\'", '\n': '\\n', '\r': '\\r', '\t': '\\t' })[char] ??
    `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`;
  return `'${encodeText(text)
    .toString('latin1')
    .replace(/[^ -~]|['\\]/g, escapeByte)}'`;
}
