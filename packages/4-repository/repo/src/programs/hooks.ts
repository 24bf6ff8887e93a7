import type { Config, Environment } from '@shoal/config';
import { type Context, ShoalError } from '@shoal/core';
import type { Store } from '@shoal/revlog';
import { describeExit, runShell } from './shell.ts';

/** Where hooks run: a `Repo`, or a plain folder for a command outside any. */
export interface HookSite {
  readonly root: string;
  readonly config: Config;
  readonly store?: Store;
  /** `program` is the built `shoal`, which hooks get as `$HG`. */
  readonly resources: { readonly program: string | undefined };
}

/** Named as hg names them, in lower case: `node` reaches the hook as `HG_NODE`. */
export type HookVariables = Readonly<Record<string, string | number | boolean | undefined>>;

interface Hook {
  readonly name: string;
  /** `undefined` if an untrusted hgrc sets it. */
  readonly command: string | undefined;
  readonly priority: number;
}

/**
 * Runs the `[hooks]` of one type. Those of a type that starts with `pre` can veto: the first that fails, or that is
 * untrusted or written in Python and so cannot run, throws. Any other failure is a warning.
 */
export async function runHooks(
  site: HookSite,
  type: string,
  variables: HookVariables,
  context: Context,
): Promise<void> {
  const canVeto = type.startsWith('pre');
  for (const { name, command } of hooksOf(site.config, type)) {
    if (command === undefined) {
      const problem = `untrusted hook ${name} not executed`;
      if (canVeto) throw new ShoalError('state', problem, { hint: 'name the owner of its hgrc in trusted.users' });
      context.emit({ kind: 'warning', text: `warning: ${problem}` });
      continue;
    }
    if (command.startsWith('python:')) {
      const problem = `${name} hook is written in Python, which shoal cannot run`;
      if (canVeto)
        throw new ShoalError('unsupported', problem, {
          hint: 'use hg for this command, or make it a shell hook',
          hgFeature: `hooks.${name}`,
        });
      context.emit({ kind: 'warning', text: `warning: ${problem}` });
      continue;
    }
    context.emit({ kind: 'note', text: `running hook ${name}: ${command}` });
    const env = hookEnvironment(site, { ...variables, hooktype: type, hookname: name }, name);
    const status = await runShell({ command, cwd: site.root, env }, context);
    if (status === 0) continue;
    if (canVeto) throw new ShoalError('state', `${name} hook ${describeExit(status)}`, { exitKind: 'hook' });
    context.emit({ kind: 'warning', text: `warning: ${name} hook ${describeExit(status)}` });
  }
}

export function hasHooks(config: Config, type: string): boolean {
  return hooksOf(config, type).length > 0;
}

/** Highest priority first, and otherwise in the order of the settings. An empty value turns a hook off. */
function hooksOf(config: Config, type: string): Hook[] {
  const untrusted = config.untrustedNames('hooks');
  const trusted = config.section('hooks').filter(({ name, value }) => value !== '' && !untrusted.includes(name));
  return [...trusted, ...untrusted.map((name) => ({ name, value: undefined }))]
    .filter(({ name }) => !name.includes(':') && name.split('.', 1)[0] === type)
    .map(({ name, value }) => ({ name, command: value, priority: priorityOf(config, name) }))
    .sort((a, b) => b.priority - a.priority);
}

function priorityOf(config: Config, name: string): number {
  const text = config.raw('hooks', `priority.${name}`) ?? '0';
  if (/^[+-]?\d+$/.test(text)) return Number(text);
  throw new ShoalError('config', `config error: hooks.priority.${name} is not a valid integer ('${text}')`);
}

function hookEnvironment(
  { root, config, store, resources }: HookSite,
  variables: HookVariables,
  name: string,
): Environment {
  const env: Record<string, string | undefined> = { HG: resources.program, ...config.env };
  const plain = config.raw('hooks', `${name}:run-with-plain`) ?? 'yes';
  if (plain !== 'auto') env.HGPLAIN = /^(0|no|false|off|never)$/i.test(plain) ? undefined : '1';
  if (store?.openTransaction?.writePending()) env.HG_PENDING = root;
  for (const [key, value] of Object.entries(variables)) {
    if (value !== undefined)
      env[`HG_${key.toUpperCase()}`] = String(typeof value === 'boolean' ? Number(value) : value);
  }
  return env;
}
