import fs from 'node:fs';
import { resolve } from 'node:path';
import { update } from '@shoal/checkout';
import { cloneRepository } from '@shoal/clone';
import { findRoot } from '@shoal/config';
import {
  type Context,
  fileContents,
  pathFromText,
  pathToText,
  type RepoPath,
  ShoalError,
  shortNode,
} from '@shoal/core';
import { readFiles } from '@shoal/files';
import { readConsistently } from '@shoal/history';
import { gc, repack } from '@shoal/maintenance';
import type { Repo } from '@shoal/repo';
import { commit } from '@shoal/rewrite';
import { prefetch, selectMatcher, selectRevision } from '@shoal/select';
import { workingStatus } from '@shoal/status';
import type { CallOptions, Settings } from './call.ts';
import { CALL_OPTIONS, refuseUnknown, withContext } from './internal/context.ts';
import { type CallSession, withRepo, withSession } from './internal/session.ts';

/** Paths are from the root, with `/`, and in order. */
export interface Status {
  readonly modified: string[];
  readonly added: string[];
  readonly removed: string[];
  /** Tracked, but gone from the disk. */
  readonly deleted: string[];
  readonly unknown: string[];
  /** Empty unless it was asked for. */
  readonly ignored: string[];
  /** Empty unless it was asked for. */
  readonly clean: string[];
}

/** Counts of files. With `unresolved` ones, the working copy holds conflicts. */
export interface UpdateResult {
  readonly updated: number;
  readonly merged: number;
  readonly removed: number;
  readonly unresolved: number;
}

/**
 * A clone. It holds nothing open between calls, so there is nothing to close, and each call sees what shoal or hg has
 * done since the last. A `rev` is a revset, and `patterns` are hg's, from the root.
 */
export interface Repository {
  readonly root: string;
  status(
    options?: CallOptions & {
      readonly patterns?: readonly string[];
      readonly ignored?: boolean;
      readonly clean?: boolean;
    },
  ): Promise<Status>;
  /** The file at `rev`, by default the working copy's parent. It is fetched if need be. */
  readFile(path: string, options?: CallOptions & { readonly rev?: string }): Promise<Buffer>;
  /** Fills the cache with the matching files of all revisions in `rev`, by default the working copy's parent. */
  prefetch(options?: CallOptions & { readonly rev?: string; readonly patterns?: readonly string[] }): Promise<void>;
  /** Without `rev`, it goes to the head of the branch. `clean` discards uncommitted changes. */
  update(options?: CallOptions & { readonly rev?: string; readonly clean?: boolean }): Promise<UpdateResult>;
  /** Commits the changes to tracked files, and with `addRemove` to all. Gives the node, or `undefined` if nothing changed. */
  commit(message: string, options?: CallOptions & { readonly addRemove?: boolean }): Promise<string | undefined>;
  /** Gives `false` if another repack is running. */
  repack(options?: CallOptions & { readonly incremental?: boolean }): Promise<boolean>;
  /** Removes from the cache what none of its clones needs. */
  gc(options?: CallOptions & { readonly dryRun?: boolean }): Promise<void>;
}

export interface CloneOptions extends CallOptions, Settings {
  /** The revision to check out, or `false` for none. */
  readonly update?: string | false | undefined;
  /** These three make a sparse checkout. */
  readonly include?: readonly string[] | undefined;
  readonly exclude?: readonly string[] | undefined;
  readonly profiles?: readonly string[] | undefined;
}

/** Makes a shallow clone of a folder or of an `ssh://` or `http(s)://` URL. */
export function clone(source: string, destination: string, options: CloneOptions = {}): Promise<Repository> {
  return withContext(options, async (context) => {
    refuseUnknown(options, [...CALL_OPTIONS, 'config', 'env', 'update', 'include', 'exclude', 'profiles']);
    const { config, env, update, include = [], exclude = [], profiles = [] } = options;
    const cwd = process.cwd();
    const request = { source, destination, cwd, update, sparse: { include, exclude, enableProfiles: profiles } };
    await withSession(options, cwd, context, (session) =>
      cloneRepository(request, session.config, session.resources, context),
    );
    return open(resolve(cwd, destination), { config, env });
  });
}

/** The clone that `folder` is in. */
export function open(folder: string, settings: Settings = {}): Promise<Repository> {
  return withContext({}, async (context) => {
    refuseUnknown(settings, ['config', 'env']);
    const root = findRoot(fs.realpathSync(folder));
    if (root === undefined) throw new ShoalError('not-found', `no repository found in '${folder}' (.hg not found)`);
    return withRepo(settings, root, context, async () => repositoryAt(root, settings));
  });
}

function repositoryAt(root: string, settings: Settings): Repository {
  const call = <Options extends CallOptions, Result>(
    options: Options,
    known: readonly (keyof Options)[],
    work: (repo: Repo, context: Context, session: CallSession) => Promise<Result>,
  ) =>
    withContext(options, (context) => {
      refuseUnknown(options, [...CALL_OPTIONS, ...known]);
      return withRepo(settings, root, context, (repo, session) => work(repo, context, session));
    });
  const read: typeof call = (options, known, work) =>
    withContext(options, ({ signal }) =>
      readConsistently((attempt) => {
        return call(options, known, (repo, context, session) => {
          attempt.watch(repo);
          return work(repo, context, session);
        });
      }, signal),
    );
  return {
    root,
    status: (options = {}) =>
      read(options, ['patterns', 'ignored', 'clean'], (repo, context) => status(repo, options, context)),
    readFile: (path, options = {}) =>
      read(options, ['rev'], (repo, context) => readFile(repo, path, options.rev ?? '.', context)),
    prefetch: (options = {}) =>
      call(options, ['rev', 'patterns'], async (repo, context) => {
        const matcher = await matcherOf(repo, options.patterns, context);
        await prefetch(repo, { revs: [options.rev ?? '.'], matcher }, context);
      }),
    update: (options = {}) =>
      call(options, ['rev', 'clean'], (repo, context) =>
        update(repo, { rev: options.rev, localChanges: options.clean ? 'discard' : undefined }, context),
      ),
    commit: (message, options = {}) =>
      call(options, ['addRemove'], (repo, context) => {
        // The command would start an editor.
        if (!message) throw new ShoalError('input', 'empty commit message');
        return commit(repo, { message, addRemove: options.addRemove ? pathToText : undefined }, context);
      }),
    repack: (options = {}) => call(options, ['incremental'], (repo, context) => repack(repo, options, context)),
    gc: (options = {}) =>
      call(options, ['dryRun'], (repo, context, { config, resources }) =>
        gc({ config, resources, repos: [repo], dryRun: options.dryRun }, context),
      ),
  };
}

function matcherOf(repo: Repo, patterns: readonly string[] | undefined, context: Context) {
  return selectMatcher(repo, { patterns }, { rev: 'working' }, context);
}

async function status(
  repo: Repo,
  { patterns, ignored, clean }: NonNullable<Parameters<Repository['status']>[0]>,
  context: Context,
): Promise<Status> {
  const matcher = await matcherOf(repo, patterns, context);
  const found = await workingStatus(repo, { matcher, unknown: true, ignored, clean }, context);
  for (const { path, reason } of found.bad) context.emit({ kind: 'warning', text: `${pathToText(path)}: ${reason}` });
  const names = (paths: readonly RepoPath[]) => paths.map(pathToText);
  return {
    modified: names(found.modified),
    added: names(found.added),
    removed: names(found.removed),
    deleted: names(found.deleted),
    unknown: names(found.unknown),
    ignored: names(found.ignored),
    clean: names(found.clean),
  };
}

async function readFile(repo: Repo, path: string, revset: string, context: Context): Promise<Buffer> {
  const rev = await selectRevision(repo, revset, context);
  const file = repo.manifest(rev).get(pathFromText(path));
  for await (const [, text] of readFiles(repo, file ? [file] : [], context)) return fileContents(text);
  throw new ShoalError('not-found', `${path}: no such file in rev ${shortNode(repo.store.changelog.node(rev))}`);
}
