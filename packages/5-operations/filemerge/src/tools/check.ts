import { type Context, fileAsString, pathToText, type RepoPath } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { promptChoice } from '../prompt.ts';
import { readWorkingFile, replaceWorkingFile } from '../working-file.ts';
import type { ExternalTool } from './tool.ts';

const MARKER_WIDTH = 7;

export function hasConflictMarkers(contents: Buffer): boolean {
  return [...'<>=+|-'].some((char) => {
    const marker = `${char.repeat(MARKER_WIDTH)} `;
    return contents.toString('latin1', 0, marker.length) === marker || contents.includes(`\n${marker}`);
  });
}

/** Applies a tool's `check` and `fixeol` settings to its output. `before` is the local version. */
export function passesChecks(
  repo: Repo,
  path: RepoPath,
  before: Buffer,
  { settings }: ExternalTool,
  succeeded: boolean,
  context: Context,
): boolean {
  const result = readWorkingFile(repo.workingCopy, path);
  const checks = (name: string) => settings.list('check').includes(name) || settings.flag(`check${name}`);
  const confirms = (question: string) => promptChoice(context, `${question} successful (yn)?`, 'yn', 'n') === 'y';
  let passes = succeeded && !(checks('conflicts') && result && hasConflictMarkers(result.contents));
  if (checks('prompt')) passes = confirms(`was merge of '${pathToText(path)}'`) && passes;
  else if (passes && checks('changed') && result?.contents.equals(before)) {
    passes = confirms(` output file ${pathToText(path)} appears unchanged\nwas merge`);
  }
  if (result && settings.flag('fixeol'))
    replaceWorkingFile(repo, path, { ...result, contents: withLineEnds(result.contents, before, path) });
  return passes;
}

function withLineEnds(contents: Buffer, model: Buffer, path: RepoPath): Buffer {
  const lineEnd = (bytes: Buffer) =>
    bytes.includes(0) ? undefined : ['\r\n', '\r', '\n'].find((end) => bytes.includes(end));
  const [from, to] = [lineEnd(contents), lineEnd(model)];
  return from && to && from !== to
    ? Buffer.from(fileAsString(contents, pathToText(path)).replaceAll(from, to), 'latin1')
    : contents;
}
