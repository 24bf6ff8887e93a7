import { explainSystemError, isShoalError } from '@shoal/core';
import { type Invocation, locateSettings, openResources } from '@shoal/invocation';
import { Repo } from '@shoal/repo';
import { checkCache, checkClone, checkDaemon, checkServer } from './clone.ts';
import { checkFallback } from './fallback.ts';
import type { Check, CheckSubject, Finding } from './finding.ts';
import {
  checkCompression,
  checkEncoding,
  checkFileSystem,
  checkNode,
  checkSqlite,
  checkStartUp,
  checkWatcher,
} from './machine.ts';
import { checkEditor, checkSettings, checkSsh, checkUser } from './settings.ts';

/** By name, in the order in which they run. */
const CHECKS = {
  node: checkNode,
  'start-up': checkStartUp,
  encoding: checkEncoding,
  compression: checkCompression,
  sqlite: checkSqlite,
  watcher: checkWatcher,
  'file system': checkFileSystem,
  user: checkUser,
  editor: checkEditor,
  ssh: checkSsh,
  hg: checkFallback,
  settings: checkSettings,
  server: checkServer,
  daemon: checkDaemon,
  cache: checkCache,
  clone: checkClone,
};

/** One line of the report. Its fields are also those of the JSON. */
export interface CheckResult {
  readonly check: string;
  readonly status: 'ok' | 'problem' | 'fixed';
  readonly detail: string;
  readonly remedy: string | null;
}

/** Runs every check. With `fixes`, it repairs what is safe to repair and then checks again. */
export async function* runChecks(subject: CheckSubject, fixes: boolean): AsyncGenerator<CheckResult> {
  for (const [name, check] of Object.entries(CHECKS)) yield* await runCheck(name, check, subject, fixes);
}

export function subjectOf(invocation: Invocation): CheckSubject {
  const { root, config } = locateSettings(invocation);
  try {
    const repo =
      root === undefined ? undefined : invocation.use(new Repo(root, config, openResources(invocation, false)));
    return { invocation, config, root, repo };
  } catch (error) {
    if (!isShoalError(explainSystemError(error))) throw error;
    return { invocation, config, root, repo: undefined };
  }
}

async function runCheck(name: string, check: Check, subject: CheckSubject, fixes: boolean): Promise<CheckResult[]> {
  const resultOf = ({ detail, remedy }: Finding): CheckResult => ({
    check: name,
    status: remedy ? 'problem' : 'ok',
    detail,
    remedy: remedy ?? null,
  });
  const found = await findingsOf(() => check(subject));
  const fixable = fixes ? found.filter(({ fix }) => fix) : [];
  if (fixable.length === 0) return found.map(resultOf);
  const after = await findingsOf(async () => {
    for (const { fix } of fixable) await fix?.();
    return check(subject);
  });
  const remains = after.filter(({ remedy }) => remedy);
  const fixed = remains.length > found.length - fixable.length ? [] : fixable;
  return [
    ...fixed.map(({ detail }): CheckResult => ({ check: name, status: 'fixed', detail, remedy: null })),
    ...remains.map(resultOf),
  ];
}

/** An error that a check throws is reported as a problem. */
async function findingsOf(check: () => ReturnType<Check>): Promise<Finding[]> {
  try {
    return [await check()].flat();
  } catch (thrown) {
    const error = explainSystemError(thrown);
    if (!isShoalError(error) || error.code === 'interrupted') throw error;
    const usual =
      error.code === 'corrupt' ? "run 'shoal verify' to see what is damaged" : 'correct that, and run this again';
    return [{ detail: error.message, remedy: error.hint ?? usual }];
  }
}
