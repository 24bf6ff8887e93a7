import { setTimeout as sleep } from 'node:timers/promises';
import { layoutOf, pathToText } from '@shoal/core';
import { ChangeTracker } from '@shoal/status';
import { DirstateFile } from '@shoal/worktree';
import type { CallOptions, Settings } from '../call.ts';
import type { WorkingCopyChange } from '../results.ts';
import { CALL_OPTIONS, refuseUnknown, withContext } from './context.ts';
import { matcherOf, plainStatus } from './reads.ts';
import { withRepo } from './session.ts';

/** The events of one save, or of one command, mostly fall within this time and so make one change. */
const INTERVAL_MS = 50;

export async function* watch(
  root: string,
  settings: Settings,
  options: CallOptions & { readonly patterns?: readonly string[] },
): AsyncGenerator<WorkingCopyChange> {
  refuseUnknown(options, [...CALL_OPTIONS, 'patterns']);
  const { signal } = options;
  await using tracker = new ChangeTracker(root);
  const dirstate = new DirstateFile(layoutOf(root));
  const look = () =>
    withContext(options, (context) =>
      withRepo({ ...settings, askWatcher: tracker.askWatcher }, root, context, async (repo) =>
        tracker.look(repo, await matcherOf(repo, options.patterns, context), context),
      ),
    ).catch((error: unknown) => {
      if (!signal?.aborted) throw error;
    });
  for (; !signal?.aborted; await sleep(INTERVAL_MS)) {
    const change = tracker.isDue(dirstate.version()) ? await look() : undefined;
    if (change)
      yield { paths: change.paths.map(pathToText), parent: change.parent, status: plainStatus(change.status) };
  }
}
