import fs from 'node:fs';
import { resolve } from 'node:path';
import { update } from '@shoal/checkout';
import { cloneRepository } from '@shoal/clone';
import { findRoot } from '@shoal/config';
import { type Context, pathToText, ShoalError } from '@shoal/core';
import { readConsistently } from '@shoal/history';
import { gc, repack } from '@shoal/maintenance';
import type { Repo } from '@shoal/repo';
import { commit } from '@shoal/rewrite';
import { prefetch } from '@shoal/select';
import type { CallOptions, Settings } from './call.ts';
import { CachedReader } from './internal/cached-reader.ts';
import { CALL_OPTIONS, refuseUnknown, withContext } from './internal/context.ts';
import { repackWithDetails, sumUpGc } from './internal/maintenance.ts';
import * as reads from './internal/reads.ts';
import { type CallSession, withRepo, withSession } from './internal/session.ts';
import { watch } from './internal/watch.ts';
import type {
  ChangedFiles,
  Changeset,
  GcResult,
  RepackResult,
  Status,
  UpdateResult,
  WorkingCopyChange,
} from './results.ts';

export interface CompareOptions extends CallOptions {
  /** By default, the working copy's parent. */
  readonly from?: string;
  /** By default, the working copy. */
  readonly to?: string;
  readonly patterns?: readonly string[];
}

/**
 * A clone. It holds no file open between calls, so there is nothing to close, and each call sees what shoal or hg has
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
  /** As `readFile` for each of `paths`, after one fetch at most. */
  readFiles(paths: Iterable<string>, options?: CallOptions & { readonly rev?: string }): Promise<Map<string, Buffer>>;
  /** Between two revisions, it fetches no file. A tracked file that is gone from the working copy counts as removed. */
  changedFiles(options?: CompareOptions): Promise<ChangedFiles>;
  /** What `shoal diff` prints. Without `git` or `context`, the `[diff]` settings decide. */
  diff(options?: CompareOptions & { readonly git?: boolean; readonly context?: number }): Promise<Buffer>;
  /** The changesets of a revset, in its order. */
  log(revset: string, options?: CallOptions & { readonly limit?: number }): Promise<Changeset[]>;
  /** Gives the state of the working copy at once, and then each change, until `signal` aborts or the loop is left. */
  watch(options?: CallOptions & { readonly patterns?: readonly string[] }): AsyncIterableIterator<WorkingCopyChange>;
  /** Fills the cache with the matching files of all revisions in `rev`, by default the working copy's parent. */
  prefetch(options?: CallOptions & { readonly rev?: string; readonly patterns?: readonly string[] }): Promise<void>;
  /** Without `rev`, it goes to the head of the branch. `clean` discards uncommitted changes. */
  update(options?: CallOptions & { readonly rev?: string; readonly clean?: boolean }): Promise<UpdateResult>;
  /** Commits the changes to tracked files, and with `addRemove` to all. Gives the node, or `undefined` if nothing changed. */
  commit(message: string, options?: CallOptions & { readonly addRemove?: boolean }): Promise<string | undefined>;
  repack(options: CallOptions & { readonly incremental?: boolean; readonly details: true }): Promise<RepackResult>;
  /** Gives `false` if another repack is running. */
  repack(options?: CallOptions & { readonly incremental?: boolean }): Promise<boolean>;
  gc(options: CallOptions & { readonly dryRun?: boolean; readonly details: true }): Promise<GcResult>;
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
  /** Makes a narrow clone, which stores only these paths from the root. Excludes alone are taken from everything. */
  readonly narrow?: NarrowOptions | undefined;
}

export interface NarrowOptions {
  readonly include?: readonly string[] | undefined;
  readonly exclude?: readonly string[] | undefined;
}

/** Makes a shallow clone of a folder or of an `ssh://` or `http(s)://` URL. */
export function clone(source: string, destination: string, options: CloneOptions = {}): Promise<Repository> {
  return withContext(options, async (context) => {
    refuseUnknown(options, [...CALL_OPTIONS, 'config', 'env', 'update', 'include', 'exclude', 'profiles', 'narrow']);
    refuseUnknown(options.narrow ?? {}, ['include', 'exclude']);
    const { config, env, update, narrow, include = [], exclude = [], profiles = [] } = options;
    const cwd = process.cwd();
    const request = {
      source,
      destination,
      cwd,
      update,
      narrow,
      sparse: { include, exclude, enableProfiles: profiles },
    };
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

const COMPARE_OPTIONS = ['from', 'to', 'patterns'] as const;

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
  const reader = new CachedReader(root, settings);
  // Programs rely on what these two give without `details`.
  function repackCache(
    options: CallOptions & { readonly incremental?: boolean; readonly details: true },
  ): Promise<RepackResult>;
  function repackCache(options?: CallOptions & { readonly incremental?: boolean }): Promise<boolean>;
  function repackCache(options: CallOptions & { readonly incremental?: boolean; readonly details?: true } = {}) {
    return call<typeof options, RepackResult | boolean>(options, ['incremental', 'details'], (repo, context) =>
      (options.details ? repackWithDetails : repack)(repo, options, context),
    );
  }
  function collect(options: CallOptions & { readonly dryRun?: boolean; readonly details: true }): Promise<GcResult>;
  function collect(options?: CallOptions & { readonly dryRun?: boolean }): Promise<void>;
  function collect(
    options: CallOptions & { readonly dryRun?: boolean; readonly details?: true } = {},
  ): Promise<unknown> {
    return call(options, ['dryRun', 'details'], async (repo, context, { config, resources }) => {
      const results = await gc({ config, resources, repos: [repo], dryRun: options.dryRun }, context);
      return options.details ? sumUpGc(results) : undefined;
    });
  }
  return {
    root,
    status: (options = {}) =>
      read(options, ['patterns', 'ignored', 'clean'], (repo, context) => reads.status(repo, options, context)),
    readFile: (path, options = {}) =>
      withContext(options, async (outer) => {
        refuseUnknown(options, [...CALL_OPTIONS, 'rev']);
        const cached = await reader.read(path, options.rev, outer);
        if (cached) return cached;
        const files = await read(options, ['rev'], (repo, context) =>
          reads.readFiles(repo, [path], options.rev, context),
        );
        reader.keep();
        return files.get(path) ?? Buffer.alloc(0);
      }),
    readFiles: async (paths, options = {}) => {
      if (typeof paths === 'string') throw new ShoalError('input', 'readFiles takes a list of paths');
      // The call may start again, and an iterator cannot.
      const list = [...paths];
      return read(options, ['rev'], (repo, context) => reads.readFiles(repo, list, options.rev, context));
    },
    changedFiles: (options = {}) =>
      read(options, COMPARE_OPTIONS, (repo, context) => reads.changedFiles(repo, options, context)),
    diff: (options = {}) =>
      read(options, [...COMPARE_OPTIONS, 'git', 'context'], (repo, context) => reads.diff(repo, options, context)),
    log: (revset, options = {}) =>
      read(options, ['limit'], (repo, context) => reads.log(repo, revset, options.limit, context)),
    watch: (options = {}) => watch(root, settings, options),
    prefetch: (options = {}) =>
      call(options, ['rev', 'patterns'], async (repo, context) => {
        const matcher = await reads.matcherOf(repo, options.patterns, context);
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
    repack: repackCache,
    gc: collect,
  };
}
