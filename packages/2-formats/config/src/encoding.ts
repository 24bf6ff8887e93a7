/**
 * A repository stores users, messages and names in UTF-8. As in hg, `HGENCODING` or `--encoding` names another encoding for
 * them on the command line and in output. Paths and file contents are bytes, and are never converted.
 */
import { decodeText, encodeText, onlyInHg, ShoalError } from '@shoal/core';
import type { Environment } from './environment/variables.ts';

export interface LocalEncoding {
  readonly name: string;
  /** Text whose bytes are in this encoding. A character that it lacks becomes `?`. */
  toLocal(text: string): string;
  fromLocal(text: string): string;
  /** Undoes `toLocal`, even where that has lost characters. It never fails. */
  toUtf8(text: string): string;
}

type Decode = (bytes: Buffer) => string;

const UNDECODABLE = '\ufffd';
const MOST_ORIGINALS = 10_000;
const FIRST_HIGH_BYTE = 0x80;
const same = (text: string) => text;
export const UTF8: LocalEncoding = { name: 'UTF-8', toLocal: same, fromLocal: same, toUtf8: same };

/** Python's names, where the Encoding Standard has others. */
const LABELS: Readonly<Record<string, string>> = {
  cp932: 'shift_jis',
  cp936: 'gbk',
  cp949: 'euc-kr',
  cp950: 'big5',
  cp874: 'windows-874',
  'mac-roman': 'macintosh',
  eucjp: 'euc-jp',
  euckr: 'euc-kr',
};

export function localEncoding({ HGENCODING: name, HGENCODINGMODE: mode = 'strict' }: Environment): LocalEncoding {
  if (!name || /^utf[-_]?8$/i.test(name)) return UTF8;
  if (!/^(?:strict|replace|ignore)$/.test(mode)) throw onlyInHg(`encoding mode '${mode}'`);
  const decode = decoderOf(name);
  let bytesOf: ReadonlyMap<string, Buffer> | undefined;
  const encodeChar = (char: string) => {
    bytesOf ??= invert(decode);
    return /\p{Surrogate}/u.test(char) ? encodeText(char) : (bytesOf.get(char) ?? Buffer.from('?'));
  };
  const originals = new Map<string, string>();
  const isAscii = (text: string) => Buffer.byteLength(text) === text.length;
  return {
    name,
    toLocal(text) {
      if (isAscii(text)) return text;
      const local = decodeText(
        Buffer.concat(Array.from(text, (char) => (isAscii(char) ? Buffer.from(char) : encodeChar(char)))),
      );
      if (originals.size >= MOST_ORIGINALS) originals.clear();
      originals.set(local, text);
      return local;
    },
    toUtf8: (text) => originals.get(text) ?? (/\p{Surrogate}/u.test(text) ? decode(encodeText(text)) : text),
    fromLocal(text) {
      const decoded = isAscii(text) ? text : decode(encodeText(text));
      if (mode !== 'strict' || !decoded.includes(UNDECODABLE))
        return mode === 'ignore' ? decoded.replaceAll(UNDECODABLE, '') : decoded;
      throw new ShoalError('input', `'${text}' is not valid in the encoding ${name}`, {
        hint: 'name its encoding with --encoding, or use --encodingmode replace',
      });
    },
  };
}

function decoderOf(name: string): Decode {
  const label = name.toLowerCase().replaceAll('_', '-');
  // The Encoding Standard takes both of these for windows-1252.
  if (/^(?:us-)?ascii$/.test(label)) return (bytes) => bytes.toString('latin1').replace(/[\x80-\xff]/g, UNDECODABLE);
  if (/^(?:latin-?1|l1|iso-?8859-1)$/.test(label)) return (bytes) => bytes.toString('latin1');
  try {
    const { encoding } = new TextDecoder(LABELS[label] ?? label.replace(/^latin-/, 'latin'));
    if (/^(?:utf-16|iso-2022|gb18030)/.test(encoding)) throw new RangeError();
    const decoder = new TextDecoder(encoding);
    // Without `stream`, some versions of Node read windows-1252 as Latin-1.
    return (bytes) => decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw onlyInHg(`encoding '${name}'`);
  }
}

/** Node only decodes, so this tries every sequence of one or two bytes. */
function invert(decode: Decode): Map<string, Buffer> {
  const table = new Map<string, Buffer>();
  const add = (...values: number[]) => {
    const char = decode(Buffer.from(values));
    const isChar = char.length === 1 && char !== UNDECODABLE;
    if (isChar && !table.has(char)) table.set(char, Buffer.from(values));
    return isChar;
  };
  for (let lead = FIRST_HIGH_BYTE; lead <= 0xff; lead++)
    if (!add(lead)) for (let trail = 0x40; trail <= 0xff; trail++) add(lead, trail);
  return table;
}
