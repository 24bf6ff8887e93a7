import fs from 'node:fs';
import { join } from 'node:path';
import {
  type Context,
  encodeText,
  NULL_REV,
  type Rev,
  readIfExists,
  ShoalError,
  shortNode,
  writeAtomically,
} from '@shoal/core';
import { readFiles } from '@shoal/files';
import {
  commitDate,
  LOCAL_TAGS_FILE,
  openHeads,
  resolveTags,
  TAGS_FILE,
  tagFiles,
  tagScopes,
  tagsAsUtf8,
  trimBlanks,
  visibleView,
  workingBranch,
} from '@shoal/history';
import { matchFiles } from '@shoal/match';
import { deferHooks, type Repo, runHooks, runOperation } from '@shoal/repo';
import { selectRevision } from '@shoal/select';
import { hasChanges, refuseOutsideSparse, workingStatus } from '@shoal/status';
import { track } from '@shoal/worktree';
import { commitWorkingCopy, type WorkingCommit } from '../commit/working.ts';
import { refuseInvalidName } from './check.ts';

export interface TagOptions extends Pick<WorkingCommit, 'message' | 'edit' | 'user'> {
  readonly names: readonly string[];
  /** A revset. Without one, the working copy's parent. */
  readonly rev?: string | undefined;
  /** Write the tags to `.hg/localtags`, and commit nothing. */
  readonly local?: boolean | undefined;
  readonly remove?: boolean | undefined;
  /** Move a tag that exists, or commit on a changeset that is no head. */
  readonly force?: boolean | undefined;
  readonly date?: string | undefined;
}

const NEWLINE = 0x0a;

/** Sets, moves or removes tags. */
export function tag(repo: Repo, options: TagOptions, context: Context): Promise<void> {
  const { changelog } = repo.store;
  const { local = false, remove = false } = options;
  return runOperation(repo, { locks: 'both' }, context, async () => {
    const names = checkedNames(options.names);
    const texts: Buffer[] = [];
    for await (const [, text] of readFiles(repo, tagFiles(visibleView(repo)), context)) texts.push(text);
    const [tags, scopes] = [resolveTags(visibleView(repo), texts), tagScopes(repo, texts)];
    for (const name of names) refuseChange(name, tags.has(name), scopes.get(name), options);
    if (!local) await refuseToCommit(repo, options, context);
    const target = remove ? NULL_REV : await selectRevision(repo, options.rev ?? '.', context);
    if (!remove && target === NULL_REV) throw new ShoalError('input', 'cannot tag null revision');
    const node = changelog.node(target);

    for (const name of names) {
      await runHooks(repo, 'pretag', { node, tag: name, local }, context);
      if (visibleView(repo).branchHeads().has(name))
        context.emit({ kind: 'warning', text: `warning: tag ${name} conflicts with existing branch name` });
    }
    // A moved tag lists its old node first, so that this head's `.hgtags` outranks the heads that still have the old
    // node.
    const places = (name: string): Rev[] => (scopes.has(name) ? [tags.get(name) ?? NULL_REV, target] : [target]);
    const lines = names.flatMap((name) => places(name).map((rev) => `${changelog.node(rev)} ${name}\n`)).join('');
    const usual = remove
      ? `Removed tag ${names.join(', ')}`
      : `Added tag ${names.join(', ')} for changeset ${shortNode(node)}`;
    if (local) appendLines(join(repo.layout.hg, LOCAL_TAGS_FILE), lines);
    else await commitLines(repo, lines, { ...options, message: options.message ?? usual }, context);
    for (const name of names) deferHooks(repo, 'tag', { node, tag: name, local }, context);
  });
}

function checkedNames(written: readonly string[]): string[] {
  const names = written.map(trimBlanks);
  if (new Set(names).size < names.length) throw new ShoalError('input', 'tag names must be unique');
  if (names.includes('')) throw new ShoalError('input', 'tag names cannot consist entirely of whitespace');
  for (const name of names) refuseInvalidName(name);
  return names;
}

function refuseChange(
  name: string,
  isSet: boolean,
  scope: string | undefined,
  { remove, local, force }: TagOptions,
): void {
  const refuse = (problem: string) => new ShoalError('input', `tag '${name}' ${problem}`);
  if (!remove) {
    if (isSet && !force) throw refuse('already exists (use -f to force)');
    return;
  }
  const wanted = local ? 'local' : 'global';
  if (scope === undefined) throw refuse('does not exist');
  if (scope === 'global' && !isSet) throw refuse('is already removed');
  if (scope !== wanted) throw refuse(`is not a ${wanted} tag`);
}

async function refuseToCommit(repo: Repo, { force }: TagOptions, context: Context): Promise<void> {
  const [parent, other] = repo.workingParents();
  if (other !== NULL_REV) throw new ShoalError('state', 'uncommitted merge');
  const heads = openHeads(repo, visibleView(repo).branchHeads().get(workingBranch(repo)) ?? []);
  if (!force && heads.length > 0 && !heads.includes(parent)) {
    throw new ShoalError('input', 'working directory is not at a branch head (use -f to force)');
  }
  const status = await workingStatus(repo, { matcher: matchFiles([TAGS_FILE]), unknown: true, ignored: true }, context);
  if (hasChanges(status) || status.unknown.length + status.ignored.length > 0) {
    throw new ShoalError('state', 'working copy of .hgtags is changed', { hint: 'please commit .hgtags manually' });
  }
  if (fs.lstatSync(join(repo.root, TAGS_FILE), { throwIfNoEntry: false })?.isFile() === false) {
    throw new ShoalError('unsafe', '.hgtags is not a regular file');
  }
}

/** If the commit fails, `.hgtags` is put back, so that the command can simply be run again. */
async function commitLines(repo: Repo, lines: string, options: TagOptions, context: Context): Promise<void> {
  const file = join(repo.root, TAGS_FILE);
  const date = options.date ? commitDate(repo.config, options.date) : undefined;
  const dirstate = repo.dirstate.read();
  const request = {
    ...options,
    date,
    dirstate,
    matcher: matchFiles([TAGS_FILE]),
    purpose: options.remove ? 'tag.remove' : 'tag.add',
  };
  await refuseOutsideSparse(repo, [TAGS_FILE], context);
  const before = readIfExists(file);
  repo.recorder?.beforeWrites([{ path: TAGS_FILE }]);
  appendLines(file, lines);
  track(dirstate.entries, TAGS_FILE);
  try {
    await commitWorkingCopy(repo, request, context);
  } catch (error) {
    if (before) writeAtomically(file, before);
    else fs.rmSync(file);
    throw error;
  }
}

function appendLines(file: string, lines: string): void {
  const found = readIfExists(file) ?? Buffer.alloc(0);
  // A file in UTF-16 is converted first, because the new lines are in UTF-8.
  const before = found.includes(0) ? tagsAsUtf8(found) : found;
  const gap = before.length === 0 || before.at(-1) === NEWLINE ? '' : '\n';
  writeAtomically(file, Buffer.concat([before, encodeText(gap + lines)]));
}
