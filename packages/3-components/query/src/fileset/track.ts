/** The part of the fileset language that needs only a file's path and size, in which LFS rules are written. */
import { pathFromText, type RepoPath } from '@shoal/core';
import { parseError } from '../error.ts';
import { type Fileset, parseFileset } from './parse.ts';
import { parseSizeTest } from './size.ts';

export type TrackRule = (path: RepoPath, size: number) => boolean;

export function compileTrackRule(text: string): TrackRule {
  return compile(parseFileset(text));
}

function compile(fileset: Fileset): TrackRule {
  switch (fileset.kind) {
    case 'text':
      return compilePattern(fileset.text);
    case 'call':
      return compileCall(fileset.name, fileset.args);
    case 'not': {
      const operand = compile(fileset.operand);
      return (path, size) => !operand(path, size);
    }
    default: {
      const operands = fileset.operands.map(compile);
      return (path, size) => operands[fileset.kind === 'and' ? 'every' : 'some']((operand) => operand(path, size));
    }
  }
}

/** `**SUFFIX` or `path:FILE-OR-FOLDER`. */
function compilePattern(pattern: string): TrackRule {
  const [, prefix, rest = ''] = /^(\*\*|path:)(.*)$/s.exec(pattern) ?? [];
  const name = pathFromText(rest);
  if (prefix === 'path:') return (path) => path === name || path.startsWith(`${name}/`);
  if (!prefix) throw parseError(`unsupported file pattern: ${pattern}`, "write '**.EXTENSION' or 'path:NAME'");
  const reserved = /[*{}[\]?/\\]/.exec(rest);
  if (reserved) throw parseError(`reserved character: ${reserved[0]}`);
  return (path) => path.endsWith(name);
}

function compileCall(name: string, [argument, extra]: readonly Fileset[]): TrackRule {
  if (name === 'all' || name === 'none') return () => name === 'all';
  if (name !== 'size') throw parseError(`unknown identifier: ${name}`, 'LFS rules have all(), none() and size()');
  if (argument?.kind !== 'text' || extra) throw parseError('size requires an expression');
  const test = parseSizeTest(argument.text);
  return (_, size) => test(size);
}
