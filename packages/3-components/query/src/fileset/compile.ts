import { pathFromLatin1, pathToText, type RepoPath, type Rev, ShoalError } from '@shoal/core';
import { isBinary } from '@shoal/delta';
import type { PathTest } from '@shoal/match';
import { parseError, unknownIdentifier } from '../error.ts';
import { WORKING_REV } from '../revset/model/repo.ts';
import { SUBREPO_STATE } from '../revset/predicates/files.ts';
import { compileRegexp, parseStringPattern } from '../strings.ts';
import { decodesAs, hasLineEnds, isPortable, matchesContents } from './contents.ts';
import { type Fileset, parseFileset } from './parse.ts';
import type { FilesetFile, FilesetRepo, FilesetScope, StatusKind } from './repo.ts';
import { parseSizeTest } from './size.ts';

interface Call {
  readonly repo: FilesetRepo;
  readonly scope: FilesetScope;
  readonly count: number;
  text(index: number): string;
  /** Compiles an argument that is itself a fileset. */
  within(scope: FilesetScope, index: number): PathTest;
}

interface Predicate {
  /** The numbers of arguments that it accepts. */
  readonly counts: readonly number[];
  readonly readsContents?: true;
  readonly compile: (call: Call) => PathTest;
}

const COUNT_WORDS = ['no arguments', 'one argument', 'two arguments', 'three arguments'];

const PREDICATES: Readonly<Record<string, Predicate>> = {
  added: withStatus('added'),
  binary: ofContents(0, () => isBinary),
  clean: withStatus('clean'),
  copied: ofFile(0, () => (file) => file.isCopy()),
  deleted: withStatus('deleted'),
  encoding: ofContents(1, (call) => decodesAs(call.text(0))),
  eol: ofContents(1, (call) => hasLineEnds(call.text(0))),
  exec: withFlag('x'),
  grep: ofContents(1, grep),
  hgignore: { counts: [0], compile: ({ repo }) => repo.ignorable() },
  ignored: withStatus('ignored'),
  missing: withStatus('deleted'),
  modified: withStatus('modified'),
  portable: { counts: [0], compile: () => isPortable },
  removed: withStatus('removed'),
  resolved: inConflict(true),
  revs: { counts: [2], compile: inRevisions },
  size: ofFile(1, sized),
  status: { counts: [3], compile: betweenRevisions },
  subrepo: { counts: [0, 1], compile: subrepositories },
  symlink: withFlag('l'),
  tracked: { counts: [0], compile: ({ repo, scope }) => repo.tracked(scope.rev) },
  unknown: withStatus('unknown'),
  unresolved: inConflict(false),
};

/** What follows `set:` in a pattern. */
export function compileFileset(repo: FilesetRepo, query: string, scope: FilesetScope): PathTest {
  return compile(repo, parseFileset(query), scope);
}

function compile(repo: FilesetRepo, fileset: Fileset, scope: FilesetScope): PathTest {
  switch (fileset.kind) {
    case 'text':
      return repo.pattern(fileset.text);
    case 'call':
      return compileCall(repo, fileset.name, fileset.args, scope);
    case 'not': {
      const test = compile(repo, fileset.operand, scope);
      return (path) => !test(path);
    }
    default: {
      // Operands that read contents go last, so that files are fetched only if the other operands do not decide.
      const operands = fileset.operands.toSorted((a, b) => Number(readsContents(a)) - Number(readsContents(b)));
      const tests = operands.map((operand) => compile(repo, operand, scope));
      return (path) => tests[fileset.kind === 'and' ? 'every' : 'some']((test) => test(path));
    }
  }
}

function compileCall(repo: FilesetRepo, name: string, args: readonly Fileset[], scope: FilesetScope): PathTest {
  const predicate = Object.hasOwn(PREDICATES, name) ? PREDICATES[name] : undefined;
  if (!predicate) throw unknownIdentifier(name, Object.keys(PREDICATES));
  const { counts } = predicate;
  if (!counts.includes(args.length))
    throw parseError(`${name} takes ${counts.map((count) => COUNT_WORDS[count]).join(' or ')}`);
  const text = (index: number) => {
    const arg = args[index];
    if (arg?.kind !== 'text') throw parseError(`${name} requires a string`);
    return arg.text;
  };
  const within = (inner: FilesetScope, index: number) =>
    compile(repo, { kind: 'or', operands: args.slice(index) }, inner);
  return predicate.compile({ repo, scope, count: args.length, text, within });
}

function readsContents(fileset: Fileset): boolean {
  if (fileset.kind === 'text') return false;
  if (fileset.kind === 'not') return readsContents(fileset.operand);
  if (fileset.kind !== 'call') return fileset.operands.some(readsContents);
  return PREDICATES[fileset.name]?.readsContents ?? fileset.args.some(readsContents);
}

function withStatus(kind: StatusKind): Predicate {
  return { counts: [0], compile: ({ repo, scope }) => repo.status(scope, kind) };
}

function withFlag(flag: 'x' | 'l'): Predicate {
  return {
    counts: [0],
    compile: ({ repo, scope }) => {
      const fileAt = repo.files(scope.rev, false);
      return (path) => fileAt(path)?.flag === flag;
    },
  };
}

function inConflict(isResolved: boolean): Predicate {
  return {
    counts: [0],
    compile: ({ repo, scope }) => (scope.rev === WORKING_REV ? repo.conflicts(isResolved) : () => false),
  };
}

/** Results are cached, because a command tests a path several times and may change the file in between. */
function ofFile(count: number, prepare: (call: Call) => (file: FilesetFile) => boolean | undefined): Predicate {
  return {
    counts: [count],
    readsContents: true,
    compile: (call) => {
      const [test, fileAt] = [prepare(call), call.repo.files(call.scope.rev, true)];
      const answers = new Map<RepoPath, boolean>();
      return (path) => {
        const file = answers.has(path) ? undefined : fileAt(path);
        if (file) answers.set(path, test(file) ?? false);
        return answers.get(path) ?? false;
      };
    },
  };
}

function ofContents(count: number, prepare: (call: Call) => (contents: Buffer) => boolean): Predicate {
  return ofFile(count, (call) => {
    const test = prepare(call);
    return (file) => {
      const contents = file.contents();
      return contents && test(contents);
    };
  });
}

function grep(call: Call): (contents: Buffer) => boolean {
  const regexp = compileRegexp(call.text(0), { problem: 'invalid match pattern' });
  return (contents) => matchesContents(contents, regexp);
}

function sized(call: Call): (file: FilesetFile) => boolean {
  const test = parseSizeTest(call.text(0));
  return (file) => test(file.size() ?? Number.NaN);
}

function inRevisions(call: Call): PathTest {
  const tests = call.repo.revisions(call.text(0)).map((rev) => call.within({ rev }, 1));
  return (path) => tests.some((test) => test(path));
}

function betweenRevisions(call: Call): PathTest {
  const end = (index: number, at: number): Rev => {
    const rev = call.repo.revisions(call.text(index)).at(at);
    if (rev === undefined) throw new ShoalError('input', 'empty revision on one side of range');
    return rev;
  };
  return call.within({ base: end(0, 0), rev: end(1, -1) }, 2);
}

function subrepositories(call: Call): PathTest {
  const { matches } = parseStringPattern(call.count > 0 ? call.text(0) : 're:');
  const state = call.repo.files(call.scope.rev, false)(SUBREPO_STATE)?.contents()?.toString('latin1') ?? '';
  const paths = new Set(state.split('\n').map((line) => pathFromLatin1(line.slice(line.indexOf(' ') + 1))));
  return (path) => paths.has(path) && matches(pathToText(path));
}
