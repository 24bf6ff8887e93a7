/** The comment on unfinished work that ends a verbose status. */
import fs from 'node:fs';
import { join } from 'node:path';
import { NULL_REV, type RepoPath } from '@shoal/core';
import { type Repo, unfinishedOperation, unresolvedFiles } from '@shoal/repo';

interface Unfinished {
  readonly name: string;
  readonly advice: readonly string[];
}

const BISECT: Unfinished = {
  name: 'bisect',
  advice: [
    'To mark the changeset good:    shoal bisect --good',
    'To mark the changeset bad:     shoal bisect --bad',
    'To abort:                      shoal bisect --reset',
  ],
};

export function formatUnfinished(repo: Repo, show: (path: RepoPath) => string): string {
  const skipped = repo.config.get('commands.status.skipstates');
  const state = unfinishedStates(repo).find(({ name }) => !skipped.includes(name));
  const paragraphs = [
    state && [`The repository is in an unfinished *${state.name}* state.`],
    describeConflicts(repo, show),
    state?.advice,
  ];
  return paragraphs.map((lines) => (lines ? `${lines.map((line) => `# ${line}\n`).join('')}\n` : '')).join('');
}

function unfinishedStates(repo: Repo): Unfinished[] {
  const has = (file: string) => fs.existsSync(join(repo.layout.hg, file));
  const state = (name: string, resume: string, abort?: string, stop?: string): Unfinished => ({
    name,
    advice: [
      `To continue:    ${resume}`,
      ...(abort ? [`To abort:       ${abort}`] : []),
      ...(stop ? [`To stop:        ${stop}`] : []),
    ],
  });
  const operation = unfinishedOperation(repo);
  return [
    ...(operation
      ? [state(operation.name, operation.resume, operation.resume.replace('continue', 'abort'), operation.stop)]
      : []),
    ...(has('bisect.state') ? [BISECT] : []),
    ...(has('updatestate') ? [state('update', 'shoal update .')] : []),
    ...(repo.workingParents()[1] === NULL_REV ? [] : [state('merge', 'shoal commit', 'shoal merge --abort')]),
  ];
}

function describeConflicts(repo: Repo, show: (path: RepoPath) => string): string[] | undefined {
  const state = repo.mergeState.read();
  if (!state) return undefined;
  const paths = unresolvedFiles(state).toSorted();
  if (paths.length === 0) return ['No unresolved merge conflicts.'];
  return [
    'Unresolved merge conflicts:',
    '',
    ...paths.map((path) => `    ${show(path)}`),
    '',
    'To mark files as resolved:  shoal resolve --mark FILE',
  ];
}
