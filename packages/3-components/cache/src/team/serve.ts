/** The cacheprocess's side of the protocol that `cache-process.ts` describes. */
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import {
  deflate,
  FASTEST_LEVEL,
  ignoringIoErrors,
  isShoalError,
  parseNode,
  ROOT_PATH,
  ShoalError,
  writeAtomically,
} from '@shoal/core';
import { inflateBlob, readBlob } from '../format/blob.ts';

/** Where a team keeps its blobs. It never throws: a blob that cannot be reached is a miss. */
export interface BlobStore extends Disposable {
  get(key: string): Promise<Buffer | undefined>;
  set(key: string, value: Buffer): Promise<void>;
}

const KEY = /^(?:(?!\.\.\/)[^/\0]+\/)*[0-9a-f]{2}\/[0-9a-f]{38}\/([0-9a-f]{40})$/;
const KEYS_AT_ONCE = 128;

/** Stock hg checks no hash, so only a blob that matches its node goes into `folder` or the store. */
export async function serveBlobs(
  input: AsyncIterable<string>,
  answer: (line: string) => void,
  folder: string,
  store: BlobStore,
): Promise<void> {
  const get = async (key: string): Promise<boolean> => {
    const stored = KEY.test(key) ? await store.get(key) : undefined;
    const blob = stored && ifValid(key, () => inflateBlob(stored, key));
    const file = join(folder, key);
    const isWritten =
      blob &&
      ignoringIoErrors(() => {
        fs.mkdirSync(dirname(file), { recursive: true });
        writeAtomically(file, blob, { durable: false });
        return true;
      });
    if (!isWritten) answer(key);
    return isWritten === true;
  };
  const set = async (key: string): Promise<void> => {
    const blob = KEY.test(key) && ignoringIoErrors(() => ifValid(key, () => fs.readFileSync(join(folder, key))));
    if (blob) await store.set(key, deflate(blob, FASTEST_LEVEL));
  };

  for await (const { command, keys } of readRequests(input)) {
    for (let start = 0; start < keys.length; start += KEYS_AT_ONCE) {
      const some = keys.slice(start, start + KEYS_AT_ONCE);
      if (command === 'set') await Promise.all(some.map(set));
      else answer(`_hits_${(await Promise.all(some.map(get))).filter(Boolean).length}_`);
    }
    if (command === 'get') answer('0');
  }
}

async function* readRequests(input: AsyncIterable<string>): AsyncGenerator<{ command: string; keys: string[] }> {
  const lines = input[Symbol.asyncIterator]();
  const next = async (): Promise<string | undefined> => (await lines.next()).value;
  for (let command = await next(); command !== undefined && command !== 'exit'; command = await next()) {
    if (command !== 'get' && command !== 'set')
      throw new ShoalError('input', `unknown request ${JSON.stringify(command)}`);
    const count = (await next()) ?? '';
    if (!/^\d{1,9}$/.test(count))
      throw new ShoalError('input', `${command} needs a count, not ${JSON.stringify(count)}`);
    const keys: string[] = [];
    while (keys.length < Number(count)) {
      const line = await next();
      if (line === undefined) return;
      keys.push(line.slice(line.lastIndexOf('\0') + 1));
    }
    yield { command, keys };
  }
}

/** Returns the blob if it matches its node. LFS pointers and tombstones cannot be checked, so they are rejected. */
function ifValid(key: string, read: () => Buffer): Buffer | undefined {
  try {
    const blob = read();
    const node = parseNode(KEY.exec(key)?.[1] ?? '', key);
    return readBlob(blob, { path: ROOT_PATH, node }).raw.flags === 0 ? blob : undefined;
  } catch (error) {
    if (isShoalError(error, 'corrupt', 'unsupported')) return undefined;
    throw error;
  }
}
