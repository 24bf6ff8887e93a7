import fs from 'node:fs';
import { dirname, resolve } from 'node:path';
import { decodeUserFile, describeError, encodeText, isSystemError, MAX_INCLUDE_DEPTH, MAX_INCLUDES } from '@shoal/core';
import { expandPath, type ProcessEnvironment } from '../environment/variables.ts';
import { configError } from './error.ts';
import { type ConfigChange, type Inclusion, parseHgrc } from './parse.ts';

/** The changes that the hgrc `file` makes, with each `%include` replaced by the changes of the included file. */
export function readHgrc(
  file: string,
  bytes: Buffer,
  { env, cwd }: ProcessEnvironment,
  readIncluded: (name: Buffer) => Buffer = fs.readFileSync,
): ConfigChange[] {
  let count = 0;
  const read = (name: string, contents: Buffer, chain: readonly string[]): ConfigChange[] =>
    parseHgrc(decodeUserFile(contents, name), name).flatMap((statement) =>
      statement.kind === 'include' ? include(statement, resolve(cwd, dirname(name)), chain) : statement,
    );

  const include = (inclusion: Inclusion, folder: string, chain: readonly string[]): ConfigChange[] => {
    const written = expandPath(inclusion.file, env);
    const target = resolve(folder, written);
    const refuse = (reason: string) => configError(inclusion.source, `cannot include ${written} (${reason})`);
    if (chain.includes(target)) throw refuse('it includes itself');
    if (chain.length > MAX_INCLUDE_DEPTH) throw refuse(`includes nest more than ${MAX_INCLUDE_DEPTH} deep`);
    if (++count > MAX_INCLUDES) throw refuse(`there are more than ${MAX_INCLUDES} includes`);
    let contents: Buffer;
    try {
      contents = readIncluded(encodeText(target));
    } catch (error) {
      if (isSystemError(error, 'ENOENT')) return [];
      throw refuse(describeError(error));
    }
    return read(target, contents, [...chain, target]);
  };

  return read(file, bytes, [resolve(cwd, file)]);
}
