/** Gets a plan from the user: from the editor, or from the text of `--commands`. */
import fs from 'node:fs';
import { join } from 'node:path';
import { type Context, encodeText, isShoalError, type Node, ShoalError, shortNode, writeAtomically } from '@shoal/core';
import { Phases, PUBLIC, visibleView } from '@shoal/history';
import { summarizeChangesets } from '@shoal/inspect';
import { columnWidth, fitColumns } from '@shoal/query';
import { editText, type Repo } from '@shoal/repo';
import { selectRevision } from '@shoal/select';
import { applyVerbMarks, checkPlan, parsePlan } from './parse.ts';
import { joinsPrevious, planError, type Step, VERBS } from './step.ts';

export interface PlanRequest {
  /** What the editor starts with. */
  readonly steps: readonly Step[];
  /** The ends of the history that is edited, for the editor's comment. */
  readonly range: readonly [Node, Node];
  /** The plan itself, in place of the editor. */
  readonly commands: string | undefined;
}

export const SAVED_PLAN = 'histedit-last-edit.txt';

/** Room for a verb, a node and an ellipsis. */
const SHORTEST_LINE = 22;
const ELLIPSIS = '...';
const WHOLE_BYTES = /^(?:[0-9a-f]{2})+$/i;
const SHORT_DIGITS = 12;

export async function askPlan(repo: Repo, request: PlanRequest, context: Context): Promise<Step[]> {
  const text = request.commands ?? (await editPlan(repo, request, context));
  const [phases, [first]] = [new Phases(repo), request.steps];
  try {
    const steps: Step[] = [];
    for (const { verb, name } of parsePlan(text)) steps.push({ verb, node: await lookUp(repo, name, context) });
    return checkPlan(steps, {
      listed: new Set(request.steps.flatMap(({ verb, node }) => (verb === 'base' ? [] : node))),
      isPublic: (node) => phases.of(repo.store.changelog.rev(node)) === PUBLIC,
      dropsMissing: repo.config.get('histedit.dropmissing'),
      mayStartWithFold: first !== undefined && joinsPrevious(first.verb),
    });
  } catch (error) {
    if (request.commands === undefined)
      context.emit({ kind: 'warning', text: `warning: histedit rules saved to: .hg/${SAVED_PLAN}` });
    throw error;
  }
}

export function forgetSavedPlan(repo: Repo): void {
  fs.rmSync(join(repo.layout.hg, SAVED_PLAN), { force: true });
}

/** As in hg, an even number of hex digits is the start of a node, even where it could be a revision number. */
async function lookUp(repo: Repo, name: string, context: Context): Promise<Node> {
  const { changelog } = repo.store;
  if (WHOLE_BYTES.test(name)) {
    const [rev, other] = visibleView(repo).findPrefix(name.toLowerCase());
    if (rev === undefined) throw planError(`unknown changeset ${name.slice(0, SHORT_DIGITS)} listed`);
    if (other !== undefined) throw new ShoalError('input', `ambiguous revision identifier: ${name}`);
    return changelog.node(rev);
  }
  try {
    return changelog.node(await selectRevision(repo, name, context));
  } catch (error) {
    throw isShoalError(error, 'not-found') ? planError(`invalid changeset ${name}`) : error;
  }
}

async function editPlan(repo: Repo, request: PlanRequest, context: Context): Promise<string> {
  const { config } = repo;
  const { changelog } = repo.store;
  const summaryOf = (node: Node) => changelog.read(changelog.rev(node)).description.split('\n', 1)[0] ?? '';
  const steps = config.get('experimental.histedit.autoverb') ? applyVerbMarks(request.steps, summaryOf) : request.steps;
  const revs = steps.map(({ node }) => changelog.rev(node));
  const titles = await summarizeChangesets(repo, revs, 'histedit', context, config.get('histedit.summary-template'));
  const width = Math.max(config.get('histedit.linelen'), SHORTEST_LINE);
  const lines = steps.map(({ verb, node }) => {
    const line = `${verb} ${shortNode(node)} ${titles.get(changelog.rev(node))}`;
    return columnWidth(line) <= width ? line : fitColumns(line, width - ELLIPSIS.length) + ELLIPSIS;
  });
  const notes = [
    `The history from ${request.range.map(shortNode).join(' to ')}, oldest first.`,
    'Move lines to reorder it, and start each with one of these:',
    '',
    ...Object.entries(VERBS).map(([verb, meaning]) => ` ${verb[0]}, ${verb} = ${meaning}`),
    ...(config.get('histedit.dropmissing') ? ['', 'A changeset whose line you delete is DROPPED.'] : []),
  ];
  const form = `${lines.join('\n')}\n\n${notes.map((note) => `${`# ${note}`.trimEnd()}\n`).join('')}`;
  const text = await editText(repo, form, {}, context, 'histedit');
  writeAtomically(join(repo.layout.hg, SAVED_PLAN), encodeText(text), { durable: false });
  return text;
}
