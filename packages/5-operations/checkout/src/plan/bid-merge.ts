/** With several common ancestors, each one proposes a plan, and every file gets the least disruptive proposal. */
import { isDeepStrictEqual } from 'node:util';
import { type Context, pathToText, type RepoPath } from '@shoal/core';
import type { FileAction, UpdatePlan } from './request.ts';

export function bidMerge(plans: readonly [UpdatePlan, ...UpdatePlan[]], context: Context): UpdatePlan {
  if (plans.length === 1) return plans[0];
  const actions: UpdatePlan['actions'] = new Map();
  for (const path of [...new Set(plans.flatMap((plan) => [...plan.actions.keys()]))].sort()) {
    const [first, ...rest] = plans.flatMap((plan) => plan.actions.get(path) ?? []);
    if (first) actions.set(path, pick([first, ...rest]) ?? fallBack(path, first, context));
  }
  const fewestWarnings = plans.reduce((best, plan) => (plan.warnings.length < best.warnings.length ? plan : best));
  return { actions, extras: new Map(plans.flatMap((plan) => [...plan.extras])), warnings: fewestWarnings.warnings };
}

function pick(proposals: readonly FileAction[]): FileAction | undefined {
  const keeps = (reason: string) => proposals.find((action) => action.kind === 'keep' && action.because === reason);
  const lacks = (side: 'local' | 'other') => proposals.find((action) => action.kind === 'merge' && !action[side]);
  const gets = proposals.filter(({ kind }) => kind === 'get');
  // Where one ancestor sees a new file and another a deletion, the user is asked.
  return (
    unanimous(proposals) ??
    keeps('other-unchanged') ??
    keeps('local-deleted') ??
    (keeps('local-added') && (lacks('other') ?? keeps('local-added'))) ??
    (gets[0] && (lacks('local') ?? unanimous(gets)))
  );
}

function unanimous([first, ...rest]: readonly FileAction[]): FileAction | undefined {
  return rest.every((action) => isDeepStrictEqual(action, first)) ? first : undefined;
}

function fallBack(path: RepoPath, action: FileAction, context: Context): FileAction {
  context.emit({ kind: 'warning', text: ` ${pathToText(path)}: ambiguous merge - picked ${codeOf(action)} action` });
  return action;
}

/** What hg calls the action. */
function codeOf(action: FileAction): string {
  if (action.kind === 'merge') return action.local ? (action.other ? 'm' : 'cd') : 'dc';
  return { get: 'g', remove: 'r', forget: 'f', 'set-mode': 'e', move: 'dm', keep: 'k' }[action.kind];
}
