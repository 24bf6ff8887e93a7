/** What a narrow client asks for, and whether this repository can send it. */
import {
  childPath,
  complementOf,
  EVERY_FILE,
  intersectionOf,
  pathFromLatin1,
  pathToText,
  type RepoPath,
  ROOT_PATH,
  type Scope,
  ShoalError,
  textFromLatin1,
} from '@shoal/core';
import { compileNarrow, type NarrowSpec, narrowPaths, narrowSpecOf, treesReadByHg } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import type { ChangegroupSection, WireArguments } from '@shoal/wire';
import { isSet } from '../call.ts';

/** The files and manifests that a reply may hold. */
export interface RevlogSelection {
  readonly files: Scope;
  /** A flat manifest counts as the root's tree. */
  readonly sendsTree: (folder: RepoPath) => boolean;
  /** The trees that are sent, and those that lead to them. No other is read. */
  readonly readsTree: (folder: RepoPath) => boolean;
}

export const EVERY_REVLOG: RevlogSelection = { files: EVERY_FILE, sendsTree: () => true, readsTree: () => true };

/** No pattern can hold this, so it stands for every name that the patterns do not mention. */
const OTHER_NAME = pathFromLatin1('\n');

/** A narrow reply shows nothing that a whole one does not, so it is offered unless the extension is turned off. */
export function offersNarrow({ config }: Repo): boolean {
  return !['narrow', 'hgext.narrow'].some((name) => config.raw('extensions', name)?.startsWith('!'));
}

/** Reads two lists of patterns, each separated by commas. Only literal kinds pass, which are quick to match. */
export function readNarrowSpec(repo: Repo, includes = '', excludes = ''): NarrowSpec {
  if (!offersNarrow(repo)) throw new ShoalError('unsupported', 'server does not support narrow clones');
  if (repo.config.get('experimental.narrowservebrokenellipses'))
    throw ellipsesError('experimental.narrowservebrokenellipses');
  const patternsOf = (list: string) => textFromLatin1(list).split(',').filter(Boolean);
  return narrowSpecOf(patternsOf(includes), patternsOf(excludes));
}

/** The spec in a request for changesets or for a stream, if the client is narrow. */
export function narrowSpecIn(repo: Repo, args: WireArguments): NarrowSpec | undefined {
  if (args.depth !== undefined) throw ellipsesError('--depth');
  const isNarrow = isSet(args.narrow) || args.includepats || args.excludepats;
  return isNarrow ? readNarrowSpec(repo, args.includepats, args.excludepats) : undefined;
}

export function ellipsesError(cause: string): ShoalError {
  return new ShoalError('unsupported', `shoal serve does not make ellipsis clones (${cause})`, {
    hint: 'it sends every changeset to a narrow clone',
  });
}

/** What a clone with this spec stores. As from hg's server, one that includes nothing gets not even root manifests. */
export function revlogsWithin(spec: NarrowSpec): RevlogSelection {
  const hasTree = spec.include.length > 0 ? treesReadByHg(spec) : () => false;
  return { files: compileNarrow(spec), sendsTree: hasTree, readsTree: hasTree };
}

/** What a clone lacks once its spec has changed. */
export function revlogsAdded(before: NarrowSpec, after: NarrowSpec): RevlogSelection {
  const [had, wanted] = [revlogsWithin(before), revlogsWithin(after)];
  return {
    files: intersectionOf(wanted.files, complementOf(had.files)),
    sendsTree: (folder) => wanted.sendsTree(folder) && !had.sendsTree(folder),
    readsTree: wanted.readsTree,
  };
}

/** A narrow clone serves only clients that track no more than it does. `wanted` is `undefined` for a whole clone. */
export function requireStored({ narrow }: Repo, wanted: NarrowSpec | undefined): void {
  if (!narrow) return;
  const [own, asked] = [revlogsWithin(narrow.spec), wanted ? revlogsWithin(wanted) : EVERY_REVLOG];
  // Every other path fares as one of these does: a path that a pattern names, or something right below it or deeper.
  const lacksSome = (path: RepoPath) =>
    [path, childPath(path, OTHER_NAME), childPath(childPath(path, OTHER_NAME), OTHER_NAME)].some(
      (sample) =>
        (sample !== ROOT_PATH && asked.files.matches(sample) && !own.files.matches(sample)) ||
        (asked.sendsTree(sample) && !own.sendsTree(sample)),
    );
  const lacking = [ROOT_PATH, ...narrowPaths(narrow.spec), ...(wanted ? narrowPaths(wanted) : [])].find(lacksSome);
  if (lacking === undefined) return;
  const what = lacking === ROOT_PATH ? 'every file' : `all of '${pathToText(lacking)}'`;
  throw new ShoalError('state', `the served repository is a narrow clone, and does not have ${what}`, {
    hint: "use its own server, or track no more than 'tracked' lists there",
  });
}

/** Refuses a push of what a narrow clone would not keep, since the sender would take it for published. */
export async function* refusingOutside(
  { narrow }: Repo,
  sections: AsyncIterable<ChangegroupSection>,
): AsyncGenerator<ChangegroupSection> {
  const { files, sendsTree } = narrow ? revlogsWithin(narrow.spec) : EVERY_REVLOG;
  for await (const section of sections) {
    if ('path' in section && !(section.kind === 'file' ? files.matches(section.path) : sendsTree(section.path))) {
      const message = `the served repository is a narrow clone, and does not track '${pathToText(section.path)}'`;
      throw new ShoalError('state', message, { hint: 'push to its own server, or widen it first' });
    }
    yield section;
  }
}
