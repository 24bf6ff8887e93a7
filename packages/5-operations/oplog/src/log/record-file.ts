/** An entry, or the summary, is a line with the SHA-1 of the rest in hex, and then JSON. */
import { hash } from 'node:crypto';
import { NODE_HEX_SIZE } from '@shoal/core';

export function encodeRecord(value: object): Buffer {
  const json = JSON.stringify(value);
  return Buffer.from(`${hash('sha1', json)}\n${json}`);
}

/** `undefined` if it is missing, cut short or otherwise damaged. */
export function decodeRecord<Value extends object>(bytes: Buffer | undefined): Value | undefined {
  const json = bytes?.subarray(NODE_HEX_SIZE + 1);
  if (!json || bytes?.toString('latin1', 0, NODE_HEX_SIZE + 1) !== `${hash('sha1', json)}\n`) return undefined;
  return JSON.parse(json.toString());
}
