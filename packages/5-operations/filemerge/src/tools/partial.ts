import fs from 'node:fs';
import { type Context, encodeText, type RepoPath, ShoalError } from '@shoal/core';
import type { MergeSides } from '@shoal/delta';
import { createMatcher } from '@shoal/match';
import { type Repo, runShell } from '@shoal/repo';
import type { FileMerge } from '../versions.ts';
import { DEFAULT_ARGUMENTS, interpolateArguments, quoteForShell, ToolFiles } from './command.ts';
import { sortTools, ToolSettings } from './settings.ts';

/**
 * A partial tool resolves a conflict by editing the three versions until they agree there. Returns the edited versions.
 */
export async function runPartialTools(
  repo: Repo,
  merge: FileMerge,
  texts: MergeSides<Buffer>,
  context: Context,
): Promise<MergeSides<Buffer>> {
  const { root, config } = repo;
  const tools = partialToolsFor(repo, merge.path);
  if (tools.length === 0) return texts;
  using folder = new ToolFiles(config.env.TMPDIR);
  const files = {
    local: folder.add('local', merge.path, texts.local),
    base: folder.add('base', merge.base.path, texts.base),
    other: folder.add('other', merge.other.path, texts.other),
  };
  const read = (side: keyof typeof files) => fs.readFileSync(encodeText(files[side]));
  for (const tool of tools) {
    const command = `${quoteForShell(tool.text('executable') ?? tool.name)} ${interpolateArguments(tool.text('args') ?? DEFAULT_ARGUMENTS, files)}`;
    const status = await runShell({ command, cwd: root, env: config.env }, context);
    if (status !== 0) {
      throw new ShoalError('state', `partial merge tool ${tool.name} exited with code ${status}`, {
        hint: "the file is unresolved; 'shoal resolve --all' tries again",
      });
    }
    if (read('local').equals(read('other'))) break;
  }
  return { local: read('local'), base: read('base'), other: read('other') };
}

export function partialToolsFor({ root, config }: Repo, path: RepoPath): ToolSettings[] {
  if (config.get('merge.disable-partial-tools')) return [];
  const applies = (tool: ToolSettings) =>
    createMatcher({ root, cwd: root, patterns: tool.list('patterns'), defaultKind: 'glob' }).matches(path);
  const tools = ToolSettings.all(config, 'partial-merge-tools').filter(
    (tool) => applies(tool) && !tool.flag('disable'),
  );
  return sortTools(tools, (tool) => tool.integer('order'));
}
