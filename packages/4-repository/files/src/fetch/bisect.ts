/**
 * A stock server crashes on some files, such as one with a censored ancestor or one that it lacks, which fails the whole
 * fetch. This finds those files, so that the others can still be fetched.
 */
import {
  type Context,
  describeKey,
  type FileKey,
  fileKeyId,
  isShoalError,
  type Node,
  pathToText,
  ShoalError,
  shortNode,
} from '@shoal/core';
import { type FetchedFile, type FileFormat, type Peer, ServerBusyError } from '@shoal/wire';

export interface BlobReceiver {
  readonly form: FileFormat;
  readonly deliver: (files: readonly FetchedFile[]) => Promise<void>;
  /** Over ssh, a stock server says that a revision is censored, and does not send its tombstone. */
  readonly censored: (key: FileKey) => void;
  /** By id, the keys whose changeset the server does not have, each with that changeset. */
  readonly findStripped: (keys: readonly FileKey[], context: Context) => Promise<ReadonlyMap<string, Node>>;
}

/** If this many files fail in a row, the fault is taken to be the server's and the search stops. */
const MAX_PATHS_IN_A_ROW = 3;
const MAX_NAMED = 5;
/** How hg and `shoal serve` say that they lack a revision. */
const NO_SUCH_REVISION = /no match found|: no node\b|no such file revision/;

/**
 * After a fetch has failed with `failure`, finds the keys that cause that and delivers the others. It throws `failure`
 * again if the server does not even answer other questions.
 */
export async function bisectFailingKeys(
  peer: Peer,
  keys: readonly FileKey[],
  failure: ShoalError,
  context: Context,
  { form, deliver, censored, findStripped }: BlobReceiver,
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
  const lacking = new Set<FileKey>();
  let stripped: ReadonlyMap<string, Node> | undefined;
  const inARow = new Set<string>();
  const succeeds = (work: () => Promise<unknown>) =>
    work().then(
      () => true,
      (error: unknown) => {
        if (!isShoalError(error, 'network', 'remote') || error instanceof ServerBusyError) throw error;
        said += error.message;
        return false;
      },
    );
  const unansweredOf = async (group: readonly FileKey[]): Promise<FileKey[]> => {
    const unanswered = new Set(group);
    await succeeds(async () => {
      for await (const files of peer.getFiles(group, quiet, form)) {
        await deliver(files);
        for (const { key } of files) unanswered.delete(key);
        inARow.clear();
      }
    });
    return [...unanswered];
  };

  // Over ssh, the first unanswered key is the one that failed. Over http it may be any key of its batch, so the rest
  // are split in halves.
  const failed = [keys];
  for (let group = failed.pop(); group; group = failed.pop()) {
    const [first, ...rest] = group.filter((key) => !lacking.has(key));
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
      const isLacking = NO_SUCH_REVISION.test(said);
      stripped ??= await findStripped(keys, quiet);
      const changeset = stripped.get(fileKeyId(first));
      // Each question costs a connection, so one file stands for all those of its changeset.
      if (changeset)
        for (const key of [first, ...rest, ...failed.flat()])
          if (stripped.get(fileKeyId(key)) === changeset) lacking.add(key);
      if (changeset || isLacking) lacking.add(first);
      else refused.push(first);
      if (inARow.add(first.path).size >= MAX_PATHS_IN_A_ROW) throw lackingError(lacking, stripped, failure) ?? failure;
    }
    const half = isCulprit ? 0 : rest.length >> 1;
    for (const part of [rest.slice(0, half), rest.slice(half)])
      if (part.length > 0) failed.push(await unansweredOf(part));
  }
  const error = lackingError(lacking, stripped, failure) ?? refusedError(refused, failure);
  if (error) throw error;
}

function lackingError(
  keys: ReadonlySet<FileKey>,
  stripped: ReadonlyMap<string, Node> | undefined,
  cause: ShoalError,
): ShoalError | undefined {
  if (keys.size === 0) return undefined;
  const [changeset] = [...keys].flatMap((key) => stripped?.get(fileKeyId(key)) ?? []);
  const reason = changeset ? `: it does not have changeset ${shortNode(changeset)}` : '';
  return new ShoalError('remote', `the server lacks ${nameKeys([...keys])}${reason}`, {
    hint: 'that may have been stripped there, or have come from elsewhere; remotefilelog.fallbackpath can name another server',
    cause,
  });
}

function refusedError(keys: readonly FileKey[], cause: ShoalError): ShoalError | undefined {
  if (keys.length === 0) return undefined;
  // A crash is a 500. Any other status was chosen by the server or by a proxy, and says more than a guess would.
  if (/^HTTP Error (?!500)/.test(cause.message))
    return new ShoalError('remote', `the server fails on ${nameKeys(keys)}: ${cause.message}`, {
      hint: cause.hint,
      cause,
    });
  return new ShoalError('remote', `the server fails on ${nameKeys(keys)}`, {
    hint: "stock Mercurial does so on a file with a censored ancestor; all others are cached, and 'shoal sparse --exclude' leaves one out",
    cause,
  });
}

function nameKeys(keys: readonly FileKey[]): string {
  return keys.slice(0, MAX_NAMED).map(describeKey).join(', ') + (keys.length > MAX_NAMED ? ', ...' : '');
}
