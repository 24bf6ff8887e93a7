import { pathFromLatin1, pathToText, type RepoPath, ShoalError } from '@shoal/core';
import { decodeFolders } from '../files/encode.ts';
import type { Transaction } from './transaction.ts';

const HISTORY_FILE = /^(?:00(?:changelog|manifest)\.[id]$|(?:data|meta)\/)/;

/** A server also sends its node map, which is only a cache, and backups whose names end as a revlog's do. */
const NEEDLESS_FILE = /^(?:00(?:changelog|manifest)(?:\.n|-[0-9a-f]+\.nd)|undo\.[^/]+)$/;

/** The revlog of a file, or of a folder's tree manifest. */
export interface RevlogSubject {
  readonly kind: 'file' | 'tree';
  readonly path: RepoPath;
}

/** What a store file is the history of, by its name in a stream clone or in `fncache`. Top-level files have no subject. */
export function subjectOfRevlog(streamName: string): RevlogSubject | undefined {
  const [, file, folder] = /^(?:data\/(.+)|meta\/(.+)\/00manifest)\.[id]$/s.exec(decodeFolders(streamName)) ?? [];
  const path = file ?? folder;
  return path === undefined ? undefined : { kind: file === undefined ? 'tree' : 'file', path: pathFromLatin1(path) };
}

/**
 * Starts one file of a stream clone, and returns the function that takes its chunks in order. `streamName` is the name
 * as the server sent it, with one char for each byte. Call `Store.refresh` before reading what was received.
 */
export function receiveStreamFile(transaction: Transaction, streamName: string): (chunk: Buffer) => void {
  const name = decodeFolders(streamName);
  const shown = JSON.stringify(pathToText(pathFromLatin1(streamName)));
  if (NEEDLESS_FILE.test(name)) return () => {};
  if (!HISTORY_FILE.test(name)) throw new ShoalError('unsafe', `the server sent ${shown}, which is no history file`);
  // remotefilelog mistakes a folder's revlog for a filelog too, and sends it again if such a file would not be shallow.
  if (name.startsWith('meta/') && transaction.size(name) > 0) return () => {};
  if (transaction.size(name) > 0) throw new ShoalError('state', `the server sent ${shown}, which is already stored`);
  let offset = 0;
  return (chunk) => {
    transaction.append(name, offset, chunk);
    offset += chunk.length;
  };
}
