/**
 * `.hg/histedit-state` has these lines. Nodes are in hex.
 *
 *     v1
 *     the changeset that the next step builds on
 *     the working copy's parent when the histedit began
 *     True or False, for --keep
 *     the number of steps left, and two lines for each: its verb and its node
 *     the number of replacements, and a line for each: the old node and then its successors, with nothing between
 *     the backup bundle, from `.hg`, or nothing
 *
 * hg takes the first step to be applied in the working copy. Until it is, shoal adds the line `unapplied`, which hg
 * does not read.
 */
import { join } from 'node:path';
import {
  decodeText,
  encodeText,
  ignoringError,
  isNode,
  NODE_HEX_SIZE,
  type Node,
  readIfExists,
  removeDurably,
  ShoalError,
  shortNode,
  writeAtomically,
} from '@shoal/core';
import { notInProgress, type Repo } from '@shoal/repo';
import { SILENT_FOLD, type Step, verbOf } from './plan/step.ts';

export type Replacement = readonly [old: Node, successors: readonly Node[]];

export interface HisteditState {
  readonly parent: Node;
  readonly originalParent: Node;
  readonly keep: boolean;
  readonly steps: readonly Step[];
  /** In the order in which they were made. A successor may be replaced in its turn. */
  readonly replacements: readonly Replacement[];
  readonly backup: string;
  /** Whether the first step is known to be in the working copy. If not, it may have stopped anywhere. */
  readonly isApplied: boolean;
}

const FILE = 'histedit-state';
const [VERSION, UNAPPLIED] = ['v1', 'unapplied'];

/** Of several folds in a row, only the last opens the editor. */
export function isSilentFold([step, next]: readonly Step[]): boolean {
  return step?.verb === 'fold' && next?.verb === 'fold';
}

export function encodeState({
  parent,
  originalParent,
  keep,
  steps,
  replacements,
  backup,
  isApplied,
}: HisteditState): Buffer {
  const lines = [
    ...[VERSION, parent, originalParent, keep ? 'True' : 'False', steps.length],
    ...steps.flatMap(({ verb, node }, index) => [
      isSilentFold(steps.slice(index, index + 2)) ? SILENT_FOLD : verb,
      node,
    ]),
    replacements.length,
    ...replacements.map((replacement) => replacement.flat().join('')),
    backup,
    ...(isApplied ? [] : [UNAPPLIED]),
  ];
  return encodeText(`${lines.join('\n')}\n`);
}

export function parseState(bytes: Buffer, source: string): HisteditState {
  const lines = decodeText(bytes).split('\n').reverse();
  const damaged = (what: string) =>
    new ShoalError('corrupt', `${source}: expected ${what}`, { hint: "use 'shoal histedit --abort' to clear it" });
  const line = () => lines.pop() ?? '';
  const node = (text = line()) => {
    if (!isNode(text)) throw damaged('a node');
    return text;
  };
  const list = <Item>(read: () => Item) => {
    const count = line();
    if (!/^\d+$/.test(count) || Number(count) > lines.length) throw damaged('a count');
    return Array.from({ length: Number(count) }, read);
  };
  const step = (): Step => {
    const verb = verbOf(line());
    if (!verb) throw damaged('a verb');
    return { verb, node: node() };
  };
  const replacement = (): Replacement => {
    const [old = '', ...successors] = line().match(new RegExp(`.{1,${NODE_HEX_SIZE}}`, 'g')) ?? [];
    return [node(old), successors.map((text) => node(text))];
  };
  if (line() !== VERSION) throw damaged(`version ${VERSION}`);
  return {
    parent: node(),
    originalParent: node(),
    keep: line() === 'True',
    steps: list(step),
    replacements: list(replacement),
    backup: line(),
    isApplied: line() !== UNAPPLIED,
  };
}

function readState(repo: Repo): HisteditState | undefined {
  const file = join(repo.layout.hg, FILE);
  const bytes = readIfExists(file);
  return bytes && parseState(bytes, file);
}

export function stateInProgress(repo: Repo): HisteditState {
  const state = readState(repo);
  if (!state) throw notInProgress(repo, 'histedit');
  return state;
}

/** In a transaction, the state and the changesets that it names take effect together. */
export function writeState(repo: Repo, state: HisteditState): void {
  const transaction = repo.store.openTransaction;
  if (transaction) transaction.writeFile('plain', FILE, encodeState(state));
  else writeAtomically(join(repo.layout.hg, FILE), encodeState(state));
}

export function clearState(repo: Repo): void {
  removeDurably(join(repo.layout.hg, FILE));
}

/** None if no histedit is under way, or if its state is damaged. */
export function remainingSteps(repo: Repo): readonly Step[] {
  return ignoringError('corrupt', () => readState(repo))?.steps ?? [];
}

export function refuseToStripPlanned(repo: Repo, nodes: readonly Node[]): void {
  const planned = remainingSteps(repo).flatMap(({ node }) => (nodes.includes(node) ? shortNode(node) : []));
  if (planned.length > 0)
    throw new ShoalError('state', `histedit in progress, can't strip ${planned.join(', ')}`, { exitKind: 'general' });
}
