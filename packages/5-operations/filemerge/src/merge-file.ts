import {
  type Context,
  encodeText,
  formatSize,
  isShoalError,
  LONGEST_STRING,
  pathToText,
  requireRoomForLines,
  shortNode,
} from '@shoal/core';
import {
  type ConflictStyle,
  commonPrefixSize,
  commonSuffixSize,
  isBinary,
  type MergeSides,
  mergeTexts,
} from '@shoal/delta';
import type { Repo } from '@shoal/repo';
import { copyToBackup, dropBackup } from './backup.ts';
import { promptChoice } from './prompt.ts';
import { passesChecks } from './tools/check.ts';
import { chooseTool } from './tools/choose.ts';
import { runExternalTool } from './tools/external.ts';
import { markerLabels } from './tools/labels.ts';
import { partialToolsFor, runPartialTools } from './tools/partial.ts';
import { pickSide } from './tools/pick.ts';
import type { ExternalTool, TextTool } from './tools/tool.ts';
import { type FileMerge, type FileMergeOutcome, type MergeSide, mapSides } from './versions.ts';
import { replaceWorkingFile } from './working-file.ts';

export async function mergeFile(repo: Repo, merge: FileMerge, context: Context): Promise<FileMergeOutcome> {
  const { path, local, base, other } = merge;
  const tool = chooseTool(repo, merge, context);
  if (tool.kind === 'pick') return pickSide(repo, merge, tool.side, context);

  const [name, warn] = [pathToText(path), (text: string) => context.emit({ kind: 'warning', text })];
  announce(merge, context);
  const version = (side: MergeSide) => `${pathToText(side.path)}@${shortNode(repo.store.changelog.node(side.rev))}`;
  context.emit({
    kind: 'debug',
    text: `my ${version({ ...local, path })}+ other ${version(other)} ancestor ${version(base)}`,
  });
  const failure =
    tool.kind === 'external'
      ? `merging ${name} failed!`
      : `warning: conflicts while merging ${name}! (edit, then use 'shoal resolve --mark')`;
  const hasLink = local.flag === 'l' || other.flag === 'l';
  // No tool that merges contents is chosen for a file that one side deleted.
  if (!local.contents || !other.contents || (hasLink && tool.kind === 'text')) {
    warn(`warning: internal ${tool.name} cannot merge symlinks for ${name}`);
    if (tool.premerges) warn(failure);
    return 'unresolved';
  }

  const backup = copyToBackup(repo, path);
  const texts = { local: local.contents, base: base.contents ?? Buffer.alloc(0), other: other.contents };
  if (await runTool(repo, merge, texts, tool, context)) {
    dropBackup(repo, backup);
    return 'merged';
  }
  if (tool.premerges) warn(failure);
  const policy = repo.config.get('merge.on-failure');
  const halts =
    policy === 'prompt'
      ? promptChoice(context, 'continue merge operation (yn)?', 'yn', 'y') === 'n'
      : policy === 'halt';
  return halts ? 'halted' : 'unresolved';
}

/**
 * As `mergeFile`, but it gives the result and writes nothing. Its contents are `undefined` if the file is deleted. There is
 * no result if there is a conflict, or if a program or the user must be asked.
 */
export function mergeFileInMemory(
  repo: Repo,
  merge: FileMerge,
  context: Context,
): Pick<MergeSide, 'contents' | 'flag'> | undefined {
  const { local, base, other } = merge;
  const tool = chooseTool(repo, merge, context);
  if (tool.kind === 'pick') return tool.side === 'local' || tool.side === 'other' ? merge[tool.side] : undefined;
  announce(merge, context);
  const style = tool.kind === 'text' ? tool.style : tool.premerge?.style;
  const hasLink = local.flag === 'l' || other.flag === 'l';
  if (!local.contents || !other.contents || !style || hasLink || partialToolsFor(repo, merge.path).length > 0)
    return undefined;
  const texts = { local: local.contents, base: base.contents ?? Buffer.alloc(0), other: other.contents };
  if (Object.values(texts).some(isBinary) || tooLargeToMerge(texts, pathToText(merge.path))) return undefined;
  const { text, hasConflicts } = mergeTexts(
    mapSides(texts, (bytes) => bytes.toString('latin1')),
    style,
    mapSides(texts, () => ''),
  );
  return hasConflicts ? undefined : { contents: Buffer.from(text, 'latin1'), flag: local.flag };
}

function announce({ path, local, other }: FileMerge, { emit }: Context): void {
  const sources = local.path === other.path ? '' : `${pathToText(local.path)} and ${pathToText(other.path)} to `;
  emit({ kind: 'status', text: `merging ${sources}${pathToText(path)}` });
}

/** Partial tools run first, and then the premerge, so that the chosen tool gets only the conflicts that remain. */
async function runTool(
  repo: Repo,
  merge: FileMerge,
  original: MergeSides<Buffer>,
  tool: TextTool | ExternalTool,
  context: Context,
): Promise<boolean> {
  const texts = tool.premerges ? await runPartialTools(repo, merge, original, context) : original;
  const binary = (['local', 'base', 'other'] as const).find((side) => isBinary(texts[side]));
  const mergeHere = async (style: ConflictStyle, keepsMarkers: boolean): Promise<boolean> => {
    const problem = tooLargeToMerge(texts, pathToText(merge.path));
    if (problem) {
      context.emit({ kind: 'warning', text: `warning: ${problem}` });
      return false;
    }
    const labels = await markerLabels(repo, merge, tool, style, context);
    const { text, hasConflicts } = mergeTexts(
      mapSides(texts, (bytes) => bytes.toString('latin1')),
      style,
      mapSides(labels, (label) => encodeText(label).toString('latin1')),
    );
    if (tool.premerges && !hasConflicts) context.emit({ kind: 'debug', text: ' premerge successful' });
    if (keepsMarkers || !hasConflicts)
      replaceWorkingFile(repo, merge.path, {
        contents: Buffer.from(text, 'latin1'),
        flag: merge.local.flag,
      });
    return !hasConflicts;
  };

  if (tool.kind === 'text') {
    if (!binary) return mergeHere(tool.style, true);
    const path = binary === 'local' ? merge.path : merge[binary].path;
    context.emit({ kind: 'warning', text: `warning: ${pathToText(path)} looks like a binary file.` });
    return false;
  }
  const { premerge } = tool;
  const isText = !binary && merge.local.flag !== 'l' && merge.other.flag !== 'l';
  if (premerge && isText && (await mergeHere(premerge.style, premerge.keepsMarkers))) return true;
  const succeeded = await runExternalTool(repo, merge, original, tool, context);
  return passesChecks(repo, merge.path, original.local, tool, succeeded, context);
}

/**
 * Returns the reason if the file is too large. It then stays unresolved, for another tool or the user, and the merge
 * goes on.
 */
function tooLargeToMerge({ local, base, other }: MergeSides<Buffer>, name: string): string | undefined {
  // The result has to fit one string. At worst it holds all three versions, with their common prefix and suffix only
  // once.
  const shared = (measure: typeof commonPrefixSize) => Math.min(measure(local, base), measure(other, base));
  const sizes = [local.length, base.length, other.length];
  const all = sizes.reduce((a, b) => a + b);
  const common = () => Math.min(shared(commonPrefixSize) + shared(commonSuffixSize), ...sizes);
  if (all > LONGEST_STRING && all - 2 * common() > LONGEST_STRING)
    return `${name} is too large for the internal merge, whose limit is ${formatSize(LONGEST_STRING)}`;
  try {
    requireRoomForLines([local, base, other], name);
    return undefined;
  } catch (error) {
    if (isShoalError(error, 'unsupported')) return error.message;
    throw error;
  }
}
