/**
 * git's binary patch: zlib data in base 85, of either the new contents or a delta against the old.
 *
 *     GIT binary patch\n
 *     literal <size>\n   or   delta <size>\n          the size once inflated
 *     <A-Z for 1 to 26 bytes, a-z for 27 to 52><five digits for each four bytes>\n ...
 *     \n
 */

export const BINARY_PATCH = 'GIT binary patch\n';

const DIGITS = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~';
const LENGTHS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const WORD_BYTES = 4;
const WORD_DIGITS = 5;

/** The lines of a patch that replaces a file by `contents`. */
export async function binaryPatch(contents: Buffer): Promise<string[]> {
  // Node's own zlib is a fork that compresses to other bytes than the one hg and git use.
  const { deflate } = await import('pako');
  const data = deflate(contents, { legacyHash: true });
  const lines = [BINARY_PATCH, `literal ${contents.length}\n`];
  for (let at = 0; at < data.length; at += LENGTHS.length)
    lines.push(encodeLine(data.subarray(at, at + LENGTHS.length)));
  lines.push('\n');
  return lines;
}

function encodeLine(bytes: Uint8Array): string {
  const words = Math.ceil(bytes.length / WORD_BYTES);
  const padded = Buffer.concat([bytes], words * WORD_BYTES);
  const digits = Buffer.allocUnsafe(words * WORD_DIGITS);
  for (let word = 0; word < words; word++) {
    let value = padded.readUInt32BE(word * WORD_BYTES);
    for (let place = WORD_DIGITS - 1; place >= 0; place--, value = Math.floor(value / DIGITS.length)) {
      digits[word * WORD_DIGITS + place] = DIGITS.charCodeAt(value % DIGITS.length);
    }
  }
  return `${LENGTHS.charAt(bytes.length - 1)}${digits.toString('latin1')}\n`;
}
