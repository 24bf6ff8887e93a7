/**
 * File keys travel as one string, which is far cheaper than an object for each. There is one key to a line:
 *
 *     <node, hex><path>
 */
import { type FileKey, fileKeyId, NODE_HEX_SIZE, parseNode, pathFromLatin1 } from '@shoal/core';

export function encodeFileKeys(keys: readonly FileKey[]): string {
  return keys.map(fileKeyId).join('\n');
}

export function decodeFileKeys(text: string): FileKey[] {
  return linesOf(text).map((line) => ({
    node: parseNode(line.slice(0, NODE_HEX_SIZE), 'request'),
    path: pathFromLatin1(line.slice(NODE_HEX_SIZE)),
  }));
}

export function haveCommonKey(a: string, b: string): boolean {
  const [fewer, more] = a.length < b.length ? [a, b] : [b, a];
  const keys = new Set(linesOf(fewer));
  return linesOf(more).some((line) => keys.has(line));
}

function linesOf(text: string): string[] {
  return text === '' ? [] : text.split('\n');
}
