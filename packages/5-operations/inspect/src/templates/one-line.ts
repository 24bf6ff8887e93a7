import type { Context, Rev } from '@shoal/core';
import { toText } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { LogContext } from '../log/context.ts';
import { ONE_LINE_SUMMARY, Templater, unquoteTemplate } from './templater.ts';

const COLUMNS = 80;
const CONTEXT_LINES = 3;

/** How `command` names each of `revs` in its messages. `command-templates.oneline-summary` may change that. */
export function summarizeChangesets(
  repo: Repo,
  revs: readonly Rev[],
  command: string,
  context: Context,
  ownTemplate?: string,
): Promise<Map<Rev, string>> {
  const { config } = repo;
  const log = new LogContext(repo, context);
  const chosen =
    ownTemplate ??
    (config.raw('command-templates', `oneline-summary.${command}`) || config.get('command-templates.oneline-summary'));
  const options = {
    config,
    log,
    cwd: config.cwd,
    verbosity: '',
    columns: COLUMNS,
    diffOptions: { git: false, context: CONTEXT_LINES },
  } as const;
  const template = new Templater(options).compile(unquoteTemplate(chosen ?? ONE_LINE_SUMMARY));
  return log.fetchQueue.evaluate(
    () => new Map(revs.map((rev) => [rev, toText(template({ rev })).split('\n', 1)[0] ?? ''])),
  );
}
