import { decodeText, encodeText } from '@shoal/core';

/** Percent-encodes all but the bytes that are safe in every part of a URL. */
export function percentEncode(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/[^\w.~/-]/g, (char) => {
    return `%${char.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
  });
}

/** Unlike `decodeURIComponent`, this keeps a stray `%` and bytes that are not UTF-8, as hg does. */
export function percentDecode(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (escapes) => decodeText(Buffer.from(escapes.replaceAll('%', ''), 'hex')));
}

export function percentEncodeText(text: string): string {
  return percentEncode(encodeText(text));
}
