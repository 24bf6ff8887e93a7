/**
 * A pointer is lines of `<key> <value>\n`: the version first, and then the other keys in order.
 *
 *     version https://git-lfs.github.com/spec/v1
 *     oid sha256:<64 hex digits>
 *     size <bytes>
 *     x-hg-copy <path>               with the next, in place of a copy header
 *     x-hg-copyrev <hex node>
 *     x-is-binary 0                  only if the contents have no NUL byte
 */
import { describeKey, type FileKey, isNode, pathFromLatin1, ShoalError } from '@shoal/core';
import type { LfsObject } from './objects/object.ts';

export interface LfsPointer extends LfsObject {
  readonly source?: FileKey | undefined;
}

const VERSION = 'https://git-lfs.github.com/spec/v1';
const LINE = /^([a-z0-9.-]+) (.*)$/s;
const LONGEST_QUOTE = 80;

/** `key` names the revision in errors. */
export function parsePointer(bytes: Buffer, key: FileKey): LfsPointer {
  const malformed = (problem: string, found = '') =>
    new ShoalError(
      'corrupt',
      `${describeKey(key)}: malformed LFS pointer: ${problem}${found && `: ${JSON.stringify(found.slice(0, LONGEST_QUOTE))}`}`,
    );
  const fields = new Map<string, string>();
  for (const line of bytes.toString('latin1').replace(/\n$/, '').split('\n')) {
    const [, name, value = ''] = LINE.exec(line) ?? [];
    if (name === undefined || fields.has(name)) throw malformed('bad line', line);
    fields.set(name, value);
  }
  const [version, oid, size] = [fields.get('version'), fields.get('oid'), fields.get('size')];
  if (version !== VERSION) throw malformed('unknown version', version);
  if (!oid || !/^sha256:[0-9a-f]{64}$/.test(oid)) throw malformed('the oid is not sha256: and 64 hex digits', oid);
  if (!size || !/^\d{1,15}$/.test(size)) throw malformed('bad size', size);
  const [path, node] = [fields.get('x-hg-copy'), fields.get('x-hg-copyrev')];
  const source = path && node !== undefined && isNode(node) ? { path: pathFromLatin1(path), node } : undefined;
  if (!source && (path ?? node) !== undefined) throw malformed('bad copy source', node);
  return { oid: oid.slice('sha256:'.length), size: Number(size), isBinary: fields.get('x-is-binary') !== '0', source };
}

export function encodePointer({ oid, size, isBinary, source }: LfsPointer): Buffer {
  const copy = source ? `x-hg-copy ${source.path}\nx-hg-copyrev ${source.node}\n` : '';
  return Buffer.from(
    `version ${VERSION}\noid sha256:${oid}\nsize ${size}\n${copy}${isBinary ? '' : 'x-is-binary 0\n'}`,
    'latin1',
  );
}
