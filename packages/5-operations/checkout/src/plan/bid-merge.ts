import { isDeepStrictEqual } from 'node:util';
import { pathToText } from '@shoal/core';
import type { FileAction, UpdatePlan } from './actions.ts';

/**
 * With several common ancestors, each one bids with a plan, and every file gets the least disruptive bid. If no bid is
 * clearly the best, the first wins, and `ambiguities` has a warning for the file.
 */
export function bidMerge(plans: readonly [UpdatePlan, ...UpdatePlan[]]): { plan: UpdatePlan; ambiguities: string[] } {
  const ambiguities: string[] = [];
  if (plans.length === 1) return { plan: plans[0], ambiguities };
  const actions: UpdatePlan['actions'] = new Map();
  for (const path of [...new Set(plans.flatMap((plan) => [...plan.actions.keys()]))].sort()) {
    const [first, ...rest] = plans.flatMap((plan) => plan.actions.get(path) ?? []);
    if (!first) continue;
    const picked = pick([first, ...rest]);
    if (!picked) ambiguities.push(` ${pathToText(path)}: ambiguous merge - picked ${codeOf(first)} action`);
    actions.set(path, picked ?? first);
  }
  const { warnings } = plans.reduce((best, plan) => (plan.warnings.length < best.warnings.length ? plan : best));
  return { plan: { actions, extras: new Map(plans.flatMap((plan) => [...plan.extras])), warnings }, ambiguities };
}

function pick(bids: readonly FileAction[]): FileAction | undefined {
  const keeps = (reason: string) => bids.find((action) => action.kind === 'keep' && action.because === reason);
  const lacks = (side: 'local' | 'other') => bids.find((action) => action.kind === 'merge' && !action[side]);
  const gets = bids.filter(({ kind }) => kind === 'get');
  // Where one ancestor sees a new file and another a deletion, the user is asked.
  return (
    unanimous(bids) ??
    keeps('other-unchanged') ??
    keeps('local-deleted') ??
    (keeps('local-added') && (lacks('other') ?? keeps('local-added'))) ??
    (gets[0] && (lacks('local') ?? unanimous(gets)))
  );
}

function unanimous([first, ...rest]: readonly FileAction[]): FileAction | undefined {
  return rest.every((action) => isDeepStrictEqual(action, first)) ? first : undefined;
}

/** hg's code for the action, which its warnings print. */
function codeOf(action: FileAction): string {
  if (action.kind === 'merge') return action.local ? (action.other ? 'm' : 'cd') : 'dc';
  return { get: 'g', remove: 'r', forget: 'f', 'set-mode': 'e', move: 'dm', keep: 'k' }[action.kind];
}
