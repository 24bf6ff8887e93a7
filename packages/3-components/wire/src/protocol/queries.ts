/**
 * The commands whose reply is one short string. Lists of nodes are in hex, separated by spaces.
 *
 *     heads:      nodes, newline
 *     known:      a `0` or `1` for each node
 *     lookup:     `1 <node>` or `0 <message>`, newline
 *     listkeys:   lines of key, tab, value
 *     branchmap:  lines of a percent-encoded name and its heads
 */
import { decodeText, encodeText, type Node, NULL_NODE, parseNode, ShoalError } from '@shoal/core';
import { percentDecode } from './percent.ts';
import { unexpectedResponse } from './transport.ts';

/** Encodes text as an argument's value, with one char for each byte. */
export function toArgument(text: string): string {
  return encodeText(text).toString('latin1');
}

/** An empty repository gives the null node as its head, and one whose changesets are all secret gives nothing. */
export function parseHeads(reply: Buffer): Node[] {
  const words = reply.toString('latin1').match(/\S+/g) ?? [];
  return words.map((word) => parseNode(word, 'remote heads')).filter((node) => node !== NULL_NODE);
}

export function parseKnown(reply: Buffer, count: number): boolean[] {
  const digits = reply.toString('latin1');
  if (digits.length !== count || /[^01]/.test(digits)) throw unexpectedResponse(digits);
  return Array.from(digits, (digit) => digit === '1');
}

export function parseLookup(reply: Buffer): Node {
  const text = decodeText(reply).trimEnd();
  if (text.startsWith('1 ')) return parseNode(text.slice('1 '.length), 'remote lookup');
  throw text.startsWith('0 ') ? new ShoalError('not-found', text.slice('0 '.length)) : unexpectedResponse(text);
}

export function parseListKeys(reply: Buffer): Map<string, string> {
  return new Map(
    lines(reply).map((line) => {
      const tab = line.lastIndexOf('\t');
      if (tab < 0) throw unexpectedResponse(line);
      return [line.slice(0, tab), line.slice(tab + 1)];
    }),
  );
}

export function parseBranchMap(reply: Buffer): Map<string, Node[]> {
  return new Map(
    lines(reply).map((line) => {
      const [name = '', ...heads] = line.split(' ');
      return [percentDecode(name), heads.map((head) => parseNode(head, 'remote branch map'))];
    }),
  );
}

export function parseBookmarks(keys: ReadonlyMap<string, string>): Map<string, Node> {
  return new Map([...keys].map(([name, node]) => [name, parseNode(node, `remote bookmark ${name}`)]));
}

function lines(reply: Buffer): string[] {
  return decodeText(reply).split('\n').filter(Boolean);
}
