/**
 * A repository with tree manifests, of projects that each have a hundred folders of a hundred files. A team works in the
 * first project, which is the same however many others there are. `hg unbundle` would take many minutes over a million
 * files, so the revlogs of the first commit's files are written directly.
 */
import fs from 'node:fs';
import { join } from 'node:path';
import { type Node, NULL_NODE, type RepoPath } from '@shoal/core';
import { encodeChangeset, type ManifestEdits, type Store, type Transaction } from '@shoal/revlog';
import { HG_SERVER_CONFIG } from './fixture.ts';
import { author, START_TIME } from './history.ts';
import { Line } from './line.ts';
import { Random } from './random.ts';
import { HgServer } from './server.ts';

export const PROFILE = 'team.sparse';
export const WIDE_COMMITS = 101;
const EDITS_BY_TEAM = 5;
const EDITS_BY_OTHERS = 20;
const LINES_PER_FILE = 20;

export function widePath(project: number, folder: number, file: number): RepoPath {
  return `project${project}/folder${folder}/file${file}.c` as RepoPath;
}

export function buildWideRepo(dir: string, projects: number, fanOut = 100): void {
  buildProjects(dir, { projects, fanOut, hasTrees: true }, (store, transaction) =>
    addTeamHistory(store, transaction, projects, fanOut),
  );
}

/** Commits the files of the projects, and then whatever `addHistory` adds. */
export function buildProjects(
  dir: string,
  { projects, fanOut, hasTrees }: { projects: number; fanOut: number; hasTrees: boolean },
  addHistory: (store: Store, transaction: Transaction) => void,
): void {
  const server = new HgServer(dir);
  server.hg('init', '--config', `experimental.treemanifest=${hasTrees}`);
  const first = writeFirstRevisions(join(dir, '.hg/store'), projects, fanOut);
  using store = server.openStore();
  using transaction = store.transaction();
  addCommit(store, transaction, first);
  addHistory(store, transaction);
  transaction.commit();
  fs.writeFileSync(join(dir, '.hg/hgrc'), HG_SERVER_CONFIG);
  server.hg('branches');
}

function addTeamHistory(store: Store, transaction: Transaction, projects: number, fanOut: number): void {
  const [team, others] = [new Random('team'), new Random('others')];
  const pick = (random: Random, project: number) => widePath(project, random.below(fanOut), random.below(fanOut));
  for (let linkRev = 1; linkRev <= WIDE_COMMITS; linkRev++) {
    const paths = new Set([
      ...Array.from({ length: EDITS_BY_TEAM }, () => pick(team, 0)),
      ...Array.from({ length: projects > 1 ? EDITS_BY_OTHERS : 0 }, () => pick(others, 1 + others.below(projects - 1))),
    ]);
    addEdits(store, transaction, paths);
  }
}

/** Commits one more line in each file. */
export function addEdits(store: Store, transaction: Transaction, paths: Iterable<RepoPath>): void {
  const linkRev = store.changelog.length;
  const edits = [...new Set(paths)].map((path) => {
    const log = store.filelog(path);
    const text = Buffer.concat([log.text(log.tip), Buffer.from(`change ${linkRev}\n`)]);
    const rev = log.add(transaction, { p1: log.node(log.tip), p2: NULL_NODE, linkRev, text });
    return [path, { node: log.node(rev), flag: '' }] as const;
  });
  addCommit(store, transaction, new Map(edits));
}

function writeFirstRevisions(store: string, projects: number, fanOut: number): ManifestEdits {
  const files = new Map<RepoPath, { node: Node; flag: '' }>();
  const write = (path: RepoPath, text: string) => {
    const line = new Line(1);
    files.set(path, { node: line.add(text), flag: '' });
    line.writeInline(join(store, 'data', path));
  };
  for (let project = 0; project < projects; project++) {
    for (let folder = 0; folder < fanOut; folder++) {
      fs.mkdirSync(join(store, 'data', widePath(project, folder, 0), '..'), { recursive: true });
      for (let file = 0; file < fanOut; file++) {
        const path = widePath(project, folder, file);
        write(path, `/* ${path} */\n`.repeat(LINES_PER_FILE));
      }
    }
  }
  write(PROFILE as RepoPath, `[include]\nproject0\n${PROFILE}\n`);
  fs.writeFileSync(join(store, 'fncache'), [...files.keys()].map((path) => `data/${path}.i\n`).join(''));
  return files;
}

export function addCommit(
  { changelog, manifests }: Store,
  transaction: Transaction,
  edits: ManifestEdits,
  parent: number = changelog.tip,
): void {
  const [linkRev, p2] = [changelog.length, NULL_NODE];
  const p1 = changelog.read(parent).manifest;
  const manifest = edits.size === 0 ? p1 : manifests.addEdited(transaction, { p1, p2, linkRev }, edits);
  const text = encodeChangeset({
    manifest,
    user: author(0),
    date: { seconds: START_TIME + linkRev, offset: 0 },
    extra: new Map(),
    files: [...edits.keys()],
    description: `Change ${linkRev}`,
  });
  changelog.add(transaction, { p1: changelog.node(parent), p2, linkRev, text });
}
