import fs from 'node:fs';
import { join, resolve } from 'node:path';
import type { Config, NamedPath } from '@shoal/config';
import { type Context, decodeText, describeError, encodeText, isNode, type Rev, ShoalError } from '@shoal/core';
import { discover, noDefaultPathError, type RepoView } from '@shoal/history';
import type { BisectMark, RevsetExternalData } from '@shoal/query';
import { type Repo, readLines, splitLine } from '@shoal/repo';
import { parseUrl } from '@shoal/wire';
import type { QueryFetchQueue } from '../fetch-queue.ts';

const SHELL_PREFIX = 'shell:';

/** Answers what revsets ask about things outside the history: servers, other files, and the bisect and merge states. */
export function revsetExternals(view: RepoView, fetchQueue: QueryFetchQueue): RevsetExternalData {
  const { repo } = view;
  const askShared = fetchQueue.defer((location: string, context) => sharedHeads(repo, location, context));
  const askName = fetchQueue.defer(async ([location, name]: readonly [string, string], context) => {
    const peer = await repo.resources.peer(parseUrl(location, repo.config), repo.config, context);
    return view.find(await peer.lookup(name, context));
  });
  return {
    bisectMarks: (mark) => bisectMarks(view, mark),
    conflictSide(side) {
      const state = repo.mergeState.read();
      return state && view.find(state[side]);
    },
    linesOf: (file) => readListed(resolve(repo.config.cwd, file), `cannot open nodes file "${file}"`),
    externalData: (source) => externalData(repo, source),
    sharedHeads(destination) {
      const name = destination ?? (repo.config.paths('default-push').length > 0 ? 'default-push' : undefined);
      return serverPaths(repo.config, name)
        .map(({ pushLocation }) => askShared(pushLocation))
        .filter((shared) => shared !== undefined);
    },
    remoteRevision: (name, source) => askName([serverPaths(repo.config, source)[0]?.location ?? '', name]),
  };
}

function serverPaths(config: Config, name: string | undefined): NamedPath[] {
  if (name === undefined && config.paths('default').length === 0) throw noDefaultPathError();
  return config.locate(name ?? 'default');
}

async function sharedHeads(repo: Repo, location: string, context: Context): Promise<Rev[]> {
  const { changelog } = repo.store;
  const peer = await repo.resources.peer(parseUrl(location, repo.config), repo.config, context);
  const { common } = await discover(repo, peer, true, { ...context, emit: () => {} });
  return common.map((node) => changelog.rev(node));
}

/** `.hg/bisect.state` has a line `<mark> <hex node>` for each mark. */
function bisectMarks(view: RepoView, wanted: BisectMark): Rev[] {
  return readLines(join(view.repo.layout.hg, 'bisect.state'))
    .map(splitLine)
    .flatMap(([mark, node]) => (mark === wanted && isNode(node) ? (view.find(node) ?? []) : []));
}

function externalData({ config, root }: Repo, source: string): string[] {
  const spec = config.raw('extdata', source);
  if (!spec) throw new ShoalError('input', `unknown extdata source '${source}'`);
  if (/^\w+:\/\//.test(spec))
    throw new ShoalError('unsupported', `extdata source '${source}' is a URL, not a file or a command`, {
      hgFeature: 'extdata from a URL',
    });
  if (!spec.startsWith(SHELL_PREFIX))
    return readListed(resolve(config.cwd, spec), `cannot read extdata source '${source}'`);
  const command = spec.slice(SHELL_PREFIX.length);
  const { status, stdout, stderr } = process
    .getBuiltinModule('node:child_process')
    .spawnSync(command, { shell: true, cwd: root, env: config.env, maxBuffer: Infinity });
  if (status === 0) return decodeText(stdout).split('\n');
  throw new ShoalError('input', `extdata command '${command}' failed: exited with status ${status}`, {
    hint: decodeText(stderr).trim() || undefined,
  });
}

function readListed(file: string, problem: string): string[] {
  try {
    return decodeText(fs.readFileSync(encodeText(file))).split('\n');
  } catch (error) {
    throw new ShoalError('input', `${problem}: ${describeError(error)}`, { cause: error });
  }
}
