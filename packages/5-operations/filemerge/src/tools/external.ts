import { join } from 'node:path';
import { type Context, pathToText, shortNode } from '@shoal/core';
import type { MergeSides } from '@shoal/delta';
import { type Repo, runShell } from '@shoal/repo';
import type { FileMerge } from '../versions.ts';
import { DEFAULT_ARGUMENTS, interpolateArguments, ToolFiles } from './command.ts';
import { toolLabels } from './labels.ts';
import type { ExternalTool } from './tool.ts';

const ENVIRONMENT_NAMES = [
  ['local', 'MY'],
  ['other', 'OTHER'],
  ['base', 'BASE'],
] as const;

/**
 * The tool gets the working file as `$local`. If its arguments use `$output`, that is the working file, and `$local` is
 * a copy.
 */
export async function runExternalTool(
  repo: Repo,
  merge: FileMerge,
  texts: MergeSides<Buffer>,
  tool: ExternalTool,
  context: Context,
): Promise<boolean> {
  const { root, config } = repo;
  const template = tool.settings.text('args') ?? DEFAULT_ARGUMENTS;
  const name = pathToText(merge.path);
  const labels = await toolLabels(repo, merge, tool, context);
  using files = new ToolFiles(config.env.TMPDIR);
  const args = interpolateArguments(template, {
    local: template.includes('$output') ? files.add('local', merge.path, texts.local) : join(root, name),
    base: files.add('base', merge.base.path, texts.base),
    other: files.add('other', merge.other.path, texts.other),
    output: join(root, name),
    labellocal: labels.local,
    labelother: labels.other,
    labelbase: labels.base,
  });
  const env: Record<string, string | undefined> = { ...config.env, HG_FILE: name };
  for (const [side, word] of ENVIRONMENT_NAMES) {
    env[`HG_${word}_NODE`] = shortNode(repo.store.changelog.node(merge[side].rev));
    env[`HG_${word}_ISLINK`] = merge[side].flag === 'l' ? '1' : '0';
    env[`HG_${word}_LABEL`] = labels[side];
  }
  if (tool.settings.flag('gui'))
    context.emit({ kind: 'status', text: `running merge tool ${tool.name} for file ${name}` });
  const command = `${tool.command} ${args}`;
  context.emit({ kind: 'debug', text: `launching merge tool: ${command}` });
  const status = await runShell({ command, cwd: root, env }, context);
  context.emit({ kind: 'debug', text: `merge tool returned: ${status}` });
  return status === 0;
}
