/**
 * Journals and streams refer to a file by its store name, such as `data/Dir.i/aux.c.i`. On disk the name is encoded so
 * that every file system can hold it:
 *
 *     every store  a folder that ends in .i, .d or .hg gains .hg      data/Dir.i.hg/aux.c.i
 *                  A becomes _a, _ becomes __, an odd byte ~xx        data/_dir.i.hg/aux.c.i
 *     fncache      device names and a last dot or space are masked    data/_dir.i.hg/au~78.c.i
 *                  a long result is shortened around a hash           dh/<folders>/<start of name><sha1>.i
 *     dotencode    a first dot or space is masked too
 */
import { createHash } from 'node:crypto';
import { posix } from 'node:path';

/** The newest of the requirements `store`, `fncache` and `dotencode` that the repository has. */
export type StoreEncoding = 'store' | 'fncache' | 'dotencode';

const LONGEST_NAME = 120;
/**
 * The length of `data/` and `meta/`. hg drops just as many characters from `data-s/`, where 7.1 keeps the index of a
 * revlog that it is splitting.
 */
const HASHED_PREFIX_SIZE = 5;
const HASHED_FOLDER_SIZE = 8;
const HASHED_FOLDERS_SIZE = 68;

const ODD_BYTE = /[^ -}]|[\\:*?"<>|]/g;
const DEVICE_NAME = /^(?:aux|con|prn|nul|com[1-9]|lpt[1-9])(?:\.|$)/;
const DEVICE_MASK_AT = 2;
/** A fast filter: `maskParts` changes no name that does not match this. */
const MAY_NEED_MASK = /(?:^|\/)(?:[. ]|aux|con|prn|nul|com|lpt)|[. ](?:\/|$)/;

/** The spelling that the fncache file and stream clones use. */
export function encodeFolders(name: string): string {
  return name.replace(/\.(?:i|d|hg)(?=\/)/g, '$&.hg');
}

export function decodeFolders(name: string): string {
  return name.replace(/(\.(?:i|d|hg))\.hg(?=\/)/g, '$1');
}

/** `name` has one char for each byte. The result is ASCII. */
export function encodeStoreName(name: string, encoding: StoreEncoding): string {
  const spelled = encodeFolders(name);
  const escaped = spelled.replace(/[A-Z_]/g, (char) => `_${char.toLowerCase()}`).replace(ODD_BYTE, mask);
  if (encoding === 'store') return escaped;
  const masked = MAY_NEED_MASK.test(escaped) ? maskParts(escaped, encoding).join('/') : escaped;
  return masked.length <= LONGEST_NAME ? masked : hashedName(spelled, encoding);
}

function mask(char: string): string {
  return `~${char.charCodeAt(0).toString(16).padStart(2, '0')}`;
}

function maskParts(name: string, encoding: StoreEncoding): string[] {
  const edges = encoding === 'dotencode' ? /^[. ]|[. ]$/g : /[. ]$/;
  return name.split('/').map((part) => {
    const safe = part.replace(edges, mask);
    if (!DEVICE_NAME.test(part)) return safe;
    return safe.slice(0, DEVICE_MASK_AT) + mask(safe.charAt(DEVICE_MASK_AT)) + safe.slice(DEVICE_MASK_AT + 1);
  });
}

function hashedName(name: string, encoding: StoreEncoding): string {
  const belowTop = name.slice(HASHED_PREFIX_SIZE);
  const parts = maskParts(belowTop.replace(ODD_BYTE, mask).toLowerCase(), encoding);
  const file = parts.pop() ?? '';
  let folders = '';
  for (const part of parts) {
    const short = part.slice(0, HASHED_FOLDER_SIZE).replace(/[. ]$/, '_');
    if (folders.length + short.length > HASHED_FOLDERS_SIZE) break;
    folders += `${short}/`;
  }
  const head = `dh/${folders}`;
  // Leading dots never start an extension.
  const tail = createHash('sha1').update(name, 'latin1').digest('hex') + posix.extname(file.replace(/^\.+/, ''));
  return head + file.slice(0, Math.max(LONGEST_NAME - head.length - tail.length, 0)) + tail;
}
