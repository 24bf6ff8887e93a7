import type { Sandbox } from '../../test/support/sandbox.ts';

const PROJECTS = ['apps/editor', 'apps/mail', 'libs/storage', 'services/billing', 'services/search'];
const FILES_PER_PROJECT = 20;
const RELEASES = 8;

/** Makes a monorepo that serves shallow clones. Each release rewrites one project, so most file revisions are old ones. */
export function makeSample(box: Sandbox, repo: string): void {
  const commit = (message: string, files: readonly [string, string][]) => {
    for (const [file, contents] of files) box.write(`${repo}/${file}`, contents);
    box.shoal(repo, 'commit', '--addremove', '--message', message);
  };
  box.shoal('.', 'init', repo);
  box.write(`${repo}/.hg/hgrc`, '[remotefilelog]\nserver = True\n');
  commit(
    'Start the monorepo',
    PROJECTS.flatMap((project) => projectFiles(project, 0)),
  );
  for (let release = 1; release <= RELEASES; release++) {
    const project = PROJECTS[release % PROJECTS.length] ?? '';
    commit(`Release ${release}: rework ${project}`, projectFiles(project, release));
  }
}

function projectFiles(project: string, release: number): [string, string][] {
  return Array.from({ length: FILES_PER_PROJECT }, (_, index) => [
    `${project}/part${index + 1}.txt`,
    `Part ${index + 1} of ${project}, as of release ${release}.\n`,
  ]);
}
