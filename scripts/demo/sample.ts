import type { Sandbox } from '../../test/support/sandbox.ts';

const PROJECTS = ['apps/editor', 'apps/mail', 'libs/storage', 'services/billing', 'services/search'];
const FILES_PER_PROJECT = 20;
const RELEASES = 8;

/** Makes a monorepo with real hg. Each release rewrites one project, so most file revisions are old ones. */
export function makeSample(box: Sandbox, repo: string): void {
  box.initServer(repo);
  box.commit(repo, 'Start the monorepo', Object.fromEntries(PROJECTS.flatMap((project) => projectFiles(project, 0))));
  for (let release = 1; release <= RELEASES; release++) {
    const project = PROJECTS[release % PROJECTS.length] ?? '';
    box.commit(repo, `Release ${release}: rework ${project}`, Object.fromEntries(projectFiles(project, release)));
  }
}

function projectFiles(project: string, release: number): [string, string][] {
  return Array.from({ length: FILES_PER_PROJECT }, (_, index) => [
    `${project}/part${index + 1}.txt`,
    `Part ${index + 1} of ${project}, as of release ${release}.\n`,
  ]);
}
