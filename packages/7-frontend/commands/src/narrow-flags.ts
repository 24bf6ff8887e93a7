import fs from 'node:fs';
import { resolve } from 'node:path';
import { type Args, secondary } from '@shoal/arguments';
import { describeError, encodeText, ShoalError } from '@shoal/core';
import { type NarrowSpec, parseUserNarrowSpec } from '@shoal/match';

export const DEPTH_FLAG = secondary({ depth: { value: 'N', help: 'refused: ellipsis clones are not supported' } });

export function refuseDepth(args: Args<keyof typeof DEPTH_FLAG>): void {
  if (args.value('depth') === undefined) return;
  throw new ShoalError('unsupported', '--depth makes an ellipsis clone, which shoal does not support', {
    hint: 'a narrow clone has every changeset; leave out --depth',
  });
}

export function readNarrowSpecFile(cwd: string, name: string): NarrowSpec {
  const file = resolve(cwd, name);
  let bytes: Buffer;
  try {
    bytes = fs.readFileSync(encodeText(file));
  } catch (error) {
    throw new ShoalError('input', `cannot read narrowspecs from '${file}': ${describeError(error)}`, {
      exitKind: 'general',
      cause: error,
    });
  }
  return parseUserNarrowSpec(bytes, file);
}
