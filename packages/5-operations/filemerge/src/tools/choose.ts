import type { Config } from '@shoal/config';
import { type Context, type MessageLevel, pathToText } from '@shoal/core';
import { isBinary } from '@shoal/delta';
import { createMatcher } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import type { FileMerge } from '../versions.ts';
import { quoteForShell } from './command.ts';
import { sortTools, ToolSettings } from './settings.ts';
import { builtInTool, externalTool, findProgram, type MergeTool } from './tool.ts';

const PROMPT: MergeTool = { kind: 'pick', side: 'ask' };
const PICK_NAMES = { ask: ':prompt', local: ':local', other: ':other', neither: ':fail' };
const PLAIN_MERGE: MergeTool = { kind: 'text', name: ':merge', style: 'markers', premerges: true };

/** The properties of a file merge that not every tool can handle. */
interface ToolRequirements {
  readonly symlink: boolean;
  readonly binary: boolean;
  readonly deletion: boolean;
}

export function chooseTool(repo: Repo, merge: FileMerge, context: Context): MergeTool {
  const { path, local, base, other } = merge;
  const needs: ToolRequirements = {
    symlink: local.flag === 'l' || other.flag === 'l',
    binary: [local, base, other].some(({ contents }) => contents && isBinary(contents)),
    deletion: !local.contents || !other.contents,
  };
  const tool = firstSuitable(repo, merge, needs, context);
  const name = tool.kind === 'pick' ? PICK_NAMES[tool.side] : tool.name;
  const facts = Object.entries({ binary: needs.binary, symlink: needs.symlink, changedelete: needs.deletion });
  const shown = facts.map(([fact, holds]) => `${fact} ${holds ? 'True' : 'False'}`).join(' ');
  context.emit({ kind: 'debug', text: `picked tool '${name}' for ${pathToText(path)} (${shown})` });
  return tool;
}

/** In hg's order: `--tool`, `HGMERGE`, `[merge-patterns]`, `ui.merge`, `[merge-tools]` by priority, and `hgmerge`. */
function firstSuitable({ config, root }: Repo, merge: FileMerge, needs: ToolRequirements, context: Context): MergeTool {
  const { path } = merge;
  const named = (name: string, isCommand = false): MergeTool => {
    const program = isCommand ? undefined : findProgram(config, name);
    return builtInTool(name) ?? externalTool(config, name, program === undefined ? name : quoteForShell(program));
  };

  const forced = merge.tool || config.env.HGMERGE;
  if (forced) return needs.deletion && builtInTool(forced)?.kind !== 'pick' ? PROMPT : named(forced, !merge.tool);

  const isStrict = config.get('merge.strict-capability-check');
  for (const { name: pattern, value: name } of config.section('merge-patterns')) {
    const matcher = createMatcher({ root, cwd: root, patterns: [pattern], defaultKind: 'glob' });
    if (
      !matcher.matches(path) ||
      !isUsable(config, name, pattern, { ...needs, binary: needs.binary && isStrict }, context)
    )
      continue;
    if (needs.binary && !hasCapability(config, name, 'binary', true)) {
      const text = `warning: check merge-patterns configurations, if '${name}' for binary file '${pathToText(path)}' is unintentional`;
      context.emit({ kind: 'warning', text: `${text}\n(see 'hg help merge-tools' for binary files capability)` });
    }
    return named(name);
  }

  const configured = ToolSettings.all(config, 'merge-tools');
  const preferred = config.get('ui.merge');
  if (preferred && isUsable(config, preferred, pathToText(path), needs, context)) {
    return named(preferred, !configured.some(({ name }) => name === preferred));
  }
  const enabled = configured.filter((tool) => !tool.flag('disabled'));
  const candidates = [...sortTools(enabled, (tool) => -tool.integer('priority')).map(({ name }) => name), 'hgmerge'];
  const best = candidates.find((name) => isUsable(config, name, undefined, needs, context));
  if (best !== undefined) return named(best);
  if (needs.deletion) return PROMPT;
  if (!needs.symlink && !needs.binary) return PLAIN_MERGE;
  context.emit({ kind: 'warning', text: `no tool found to merge ${pathToText(path)}` });
  return PROMPT;
}

/** Reports why a tool cannot be used. `pattern` is given for a tool that the user asked for by name. */
function isUsable(
  config: Config,
  name: string,
  pattern: string | undefined,
  needs: ToolRequirements,
  context: Context,
): boolean {
  const builtIn = builtInTool(name);
  const title = pattern === undefined ? name : `${name} (for pattern ${pattern})`;
  const unusable = (text: string, kind: MessageLevel = 'warning'): false => {
    context.emit({ kind, text });
    return false;
  };
  const isStrict = config.get('merge.strict-capability-check');
  if (!builtIn && !findProgram(config, name))
    return unusable(`couldn't find merge tool ${title}`, pattern ? 'warning' : 'note');
  if (needs.symlink && !hasCapability(config, name, 'symlink', isStrict))
    return unusable(`tool ${title} can't handle symlinks`);
  if (needs.binary && !hasCapability(config, name, 'binary', isStrict))
    return unusable(`tool ${title} can't handle binary`);
  if (needs.deletion && builtIn?.kind !== 'pick') return false;
  const hasScreen =
    config.env.DISPLAY || config.env.WAYLAND_DISPLAY || (process.platform === 'darwin' && !config.env.SSH_CONNECTION);
  return (
    Boolean(hasScreen) ||
    !new ToolSettings(config, 'merge-tools', name).flag('gui') ||
    unusable(`tool ${title} requires a GUI`)
  );
}

/** Unless the check is strict, hg treats its built-in tools as having no capability. */
function hasCapability(config: Config, name: string, capability: 'symlink' | 'binary', isStrict: boolean): boolean {
  const builtIn = builtInTool(name);
  return builtIn ? isStrict && builtIn.kind === 'pick' : new ToolSettings(config, 'merge-tools', name).flag(capability);
}
