/**
 * A stock server crashes on some files, such as one with a censored ancestor, which fails the whole fetch. This finds
 * those files, so that the others can still be fetched.
 */
import { type Context, describeKey, type FileKey, isShoalError, pathToText, ShoalError, shortNode } from '@shoal/core';
import type { FetchedFile, FileFormat, Peer } from '@shoal/wire';

export interface BlobReceiver {
  readonly form: FileFormat;
  readonly deliver: (files: readonly FetchedFile[]) => Promise<void>;
  /** Over ssh, a stock server says that a revision is censored, and does not send its tombstone. */
  readonly censored: (key: FileKey) => void;
}

/** If this many files fail in a row, the fault is taken to be the server's and the search stops. */
const MAX_PATHS_IN_A_ROW = 3;
const MAX_NAMED = 5;

/**
 * After a fetch has failed with `failure`, finds the keys that cause that and delivers the others. It throws `failure`
 * again if the server does not even answer other questions.
 */
export async function bisectFailingKeys(
  peer: Peer,
  keys: readonly FileKey[],
  failure: ShoalError,
  context: Context,
  { form, deliver, censored }: BlobReceiver,
): Promise<void> {
  let said = '';
  // The user has already seen the server's error, so further output is only collected.
  const quiet: Context = {
    ...context,
    emit(event) {
      if ('text' in event) said += event.text;
    },
  };
  const refused: FileKey[] = [];
  const inARow = new Set<string>();
  const succeeds = (work: () => Promise<unknown>) =>
    work().then(
      () => true,
      (error: unknown) => (isShoalError(error, 'network', 'remote') ? false : Promise.reject(error)),
    );
  const unansweredOf = async (group: readonly FileKey[]): Promise<FileKey[]> => {
    const unanswered = new Set(group);
    await succeeds(async () => {
      for await (const files of peer.getFiles(group, quiet, form)) {
        for (const { key } of files) unanswered.delete(key);
        inARow.clear();
        await deliver(files);
      }
    });
    return [...unanswered];
  };

  // Over ssh, the first unanswered key is the one that failed. Over http it may be any key of its batch, so the rest
  // are split in halves.
  const failed = [keys];
  for (let group = failed.pop(); group; group = failed.pop()) {
    const [first, ...rest] = group;
    if (!first) continue;
    if (!(await succeeds(() => peer.heads(quiet)))) throw failure;
    said = '';
    const isCulprit = (await unansweredOf([first])).length > 0;
    // hg 6.3 names the filelog, and 7.1 the file.
    const isCensored = ['data/', ''].some((folder) =>
      said.includes(`file censored ${folder}${pathToText(first.path)}:${shortNode(first.node)}`),
    );
    if (isCulprit && isCensored) censored(first);
    else if (isCulprit) {
      refused.push(first);
      if (inARow.add(first.path).size >= MAX_PATHS_IN_A_ROW) throw failure;
    }
    const half = isCulprit ? 0 : rest.length >> 1;
    for (const part of [rest.slice(0, half), rest.slice(half)])
      if (part.length > 0) failed.push(await unansweredOf(part));
  }
  if (refused.length === 0) return;
  const names = refused.slice(0, MAX_NAMED).map(describeKey).join(', ') + (refused.length > MAX_NAMED ? ', ...' : '');
  throw new ShoalError('remote', `the server fails on ${names}`, {
    hint: "stock Mercurial does so on a file with a censored ancestor; all others are cached, and 'shoal sparse --exclude' leaves one out",
    cause: failure,
  });
}
