import fs from 'node:fs';
import { join } from 'node:path';
import { buildBareInput } from './bare/input.ts';
import { buildServerAhead, copyServer } from './monorepo/ahead.ts';
import { provideMonorepo } from './monorepo/build.ts';
import { provideFolder } from './monorepo/fixture.ts';
import { buildLongHistory } from './monorepo/long.ts';
import { HgServer, warmGitServer } from './monorepo/server.ts';
import { buildShapedRepo, type Shape } from './monorepo/shaped.ts';
import type { Size } from './monorepo/sizes.ts';
import { chooseSubjects } from './monorepo/subjects.ts';
import { buildWideRepo } from './monorepo/wide.ts';
import { VARIANTS } from './variants.ts';

const COMMITS_AHEAD = 600;
export const SHORT_HISTORY = 2000;
export const LONG_HISTORY = 500_000;

/** The servers. Each is built once and kept in `dir`, and warmed when a run first asks for it. */
export class Fixtures {
  constructor(
    readonly dir: string,
    readonly size: Size,
  ) {}

  readonly hg = lazily(() => {
    const server = new HgServer(provideMonorepo(this.dir, this.size).hg);
    server.warm(server.filesAtTip());
    return server;
  });

  readonly git = lazily(() => {
    const { git } = provideMonorepo(this.dir, this.size);
    warmGitServer(git);
    return git;
  });

  /** The git commit of each changeset. */
  readonly gitIds = lazily(() => fs.readFileSync(provideMonorepo(this.dir, this.size).gitIds, 'utf8').split('\n'));

  readonly subjects = lazily(() => chooseSubjects(this.hg()));

  /** The monorepo with more commits. Whoever uses it sets their phases first. */
  readonly ahead = lazily(() => {
    const build = (dir: string) => buildServerAhead(dir, this.hg(), COMMITS_AHEAD);
    const server = new HgServer(provideFolder(join(this.dir, `${this.size.name}-ahead`), build));
    server.hg('phase', '--public', 'tip');
    server.warm(server.revisions(this.hg().tip + 1));
    return server;
  });

  /** A copy of the monorepo, whose last changesets a scenario may hide and publish again. */
  readonly replayed = lazily(
    () =>
      new HgServer(provideFolder(join(this.dir, `${this.size.name}-replayed`), (dir) => copyServer(dir, this.hg()))),
  );

  /** The input of the bare loop. */
  readonly bare = lazily(() =>
    provideFolder(join(this.dir, `${this.size.name}-bare`), (dir) => buildBareInput(dir, this.hg())),
  );

  shaped(shape: Shape): HgServer {
    const name = `shaped-${shape.projects}-${shape.changesets}-${shape.revisions}-${shape.heads}`;
    return new HgServer(provideFolder(join(this.dir, name), (dir) => buildShapedRepo(dir, shape)));
  }

  oneFile(changesets: number): HgServer {
    return new HgServer(
      provideFolder(join(this.dir, `line-${changesets}`), (dir) => buildLongHistory(dir, changesets)),
    );
  }

  wide(projects: number): HgServer {
    return new HgServer(provideFolder(join(this.dir, `wide-${projects}`), (dir) => buildWideRepo(dir, projects)));
  }

  prepareAll(): void {
    this.hg();
    this.git();
    this.ahead();
    this.replayed();
    this.bare();
    for (const variant of Object.values(VARIANTS)) this.shaped(variant);
    this.oneFile(SHORT_HISTORY);
    this.oneFile(LONG_HISTORY);
    this.wide(1);
    this.wide(this.size.projects);
  }
}

function lazily<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => {
    made ??= make();
    return made;
  };
}
