/** `.hg/bisect.state` has a line `<mark> <hex node>` for each mark. `current` names the changeset under test. */
import { join } from 'node:path';
import { isNode, type Node, removeDurably, ShoalError, writeAtomically } from '@shoal/core';
import { type Repo, readLines, splitLine } from '@shoal/repo';

const MARKS = ['bad', 'current', 'good', 'skip'] as const;

export type BisectState = Record<(typeof MARKS)[number], Node[]>;

const HINT = "use 'shoal bisect --reset' to start again";

function fileOf(repo: Repo): string {
  return join(repo.layout.hg, 'bisect.state');
}

export function readBisectState(repo: Repo): BisectState {
  const state: BisectState = { bad: [], current: [], good: [], skip: [] };
  for (const [word, node] of readLines(fileOf(repo)).map(splitLine)) {
    const mark = MARKS.find((known) => known === word);
    if (!mark) throw new ShoalError('corrupt', `unknown bisect kind ${word}`, { hint: HINT });
    if (!isNode(node) || !repo.store.changelog.has(node))
      throw new ShoalError('not-found', `unknown revision '${node}'`, { hint: HINT });
    state[mark].push(node);
  }
  return state;
}

export function writeBisectState(repo: Repo, state: BisectState): void {
  const lines = MARKS.flatMap((mark) => state[mark].map((node) => `${mark} ${node}\n`));
  writeAtomically(fileOf(repo), Buffer.from(lines.join('')));
}

export function clearBisectState(repo: Repo): void {
  removeDurably(fileOf(repo));
}
