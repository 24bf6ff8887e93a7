/** A plan has a line `<verb> <changeset> <any text>` for each step. Blank lines and those that start with `#` do not count. */
import { type Node, shortNode } from '@shoal/core';
import { joinsPrevious, planError, type Step, type Verb, verbOf } from './step.ts';

export interface PlanLine {
  readonly verb: Verb;
  /** The start of a node, or else a revset. */
  readonly name: string;
}

export function parsePlan(text: string): PlanLine[] {
  return text.split(/[\r\n]/).flatMap((untrimmed) => {
    const line = untrimmed.trim();
    if (line === '' || line.startsWith('#')) return [];
    const [word = '', name] = line.split(/[ \t]+/, 2);
    if (name === undefined) throw planError(`malformed line "${line}"`);
    const verb = verbOf(word);
    if (!verb) throw planError(`unknown action "${word}"`);
    return { verb, name };
  });
}

export interface PlanRules {
  /** The changesets that each need one step. */
  readonly listed: ReadonlySet<Node>;
  readonly isPublic: (node: Node) => boolean;
  /** Whether a changeset with no step is dropped. */
  readonly dropsMissing: boolean;
  /** Whether the first step may be a fold, as it may when that fold is under way. */
  readonly mayStartWithFold: boolean;
}

/** Refuses a plan that cannot run, and returns it with the drops that it implies. */
export function checkPlan(steps: readonly Step[], rules: PlanRules): Step[] {
  const unplanned = new Set(rules.listed);
  for (const [index, { verb, node }] of steps.entries()) {
    const [short, previous] = [shortNode(node), steps[index - 1]];
    if (joinsPrevious(verb) && !previous && !rules.mayStartWithFold)
      throw planError(`first changeset cannot use verb "${verb}"`);
    if (verb === 'base') {
      if (rules.listed.has(node))
        throw planError(
          `base "${short}" changeset was an edited list candidate`,
          'base must only use unlisted changesets',
        );
      continue;
    }
    if (!rules.listed.has(node))
      throw planError(`${verb} "${short}" changeset was not a candidate`, 'only use listed changesets');
    if (!unplanned.delete(node)) throw planError(`duplicated command for changeset ${short}`);
    if (
      joinsPrevious(verb) &&
      (previous?.verb === 'pick' || previous?.verb === 'base') &&
      rules.isPublic(previous.node)
    )
      throw planError(`cannot fold into public change ${shortNode(previous.node)}`);
  }
  const missing = [...unplanned].sort();
  if (rules.dropsMissing && steps.length === 0)
    throw planError('no rules provided', "use 'shoal strip' to remove changesets");
  if (!rules.dropsMissing && missing[0]) {
    const short = shortNode(missing[0]);
    throw planError(
      `missing rules for changeset ${short}`,
      `use "drop ${short}" to discard, or set histedit.dropmissing`,
    );
  }
  return [...missing.map((node): Step => ({ verb: 'drop', node })), ...steps];
}

/** A summary such as `fold! Fix the parser` gives its step that verb, and moves it below the step with that summary. */
export function applyVerbMarks(steps: readonly Step[], summaryOf: (node: Node) => string): Step[] {
  const groups: { summary: string; steps: Step[] }[] = [];
  for (const step of steps) {
    const summary = summaryOf(step.node);
    const [, word = '', target] = /^(\w{2,})!(?: +(.*))?$/.exec(summary) ?? [];
    const verb = verbOf(word.toLowerCase());
    const group = verb && groups.findLast((one) => one.summary === target);
    const marked = { ...step, verb: verb ?? step.verb };
    if (group) group.steps.push(marked);
    else groups.push({ summary, steps: [marked] });
  }
  return groups.flatMap((group) => group.steps);
}
