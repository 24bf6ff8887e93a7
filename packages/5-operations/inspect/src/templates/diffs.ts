import { decodeText, type Rev } from '@shoal/core';
import { createMatcher, type Matcher, matchAll } from '@shoal/match';
import type { TemplateCall, TemplateDefinitions } from '@shoal/query';
import { diffEach } from '../diff/diff.ts';
import { type DiffOptions, diffBytes, type FileDiff } from '../diff/format.ts';
import type { DiffRequest } from '../diff/plan.ts';
import { fileStat } from '../diff/stat.ts';
import type { LogContext } from '../log/context.ts';
import { ResultCache } from '../log/fetch-queue.ts';
import { perChangeset } from './keywords.ts';

/** `{diff()}` and `{diffstat}`. */
export function diffSymbols(
  log: LogContext,
  cwd: string,
  options: DiffOptions,
): Pick<TemplateDefinitions, 'keywords' | 'functions'> {
  const { repo, fetchQueue, context } = log;
  const diffs = new ResultCache<FileDiff[]>('diff');
  const wanted = new Map<string, DiffRequest & { readonly id: string }>();

  /** The first queued task makes the diffs of all waiting rows, so that they share a fetch. */
  const makeAll = async (id: string): Promise<FileDiff[]> => {
    const requests = [...wanted.values()];
    wanted.clear();
    for await (const [request, files] of diffEach(repo, requests, options, context)) diffs.set(request.id, files);
    return diffs.get(id) ?? [];
  };
  const diffOf = (rev: Rev, patterns: string, matcher: () => Matcher): FileDiff[] => {
    const id = `${rev} ${patterns}`;
    if (!diffs.has(id)) wanted.set(id, { id, ...log.diffEnds(rev), matcher: matcher() });
    return fetchQueue.result(diffs, id, () => makeAll(id)) ?? [];
  };

  const diff = (call: TemplateCall) => {
    const { rev } = call.scope.subject;
    const [include, exclude] = ['include', 'exclude'].map((name) => [call.text(name).trim()].filter(Boolean));
    const matcher = () => createMatcher({ root: repo.root, cwd, include, exclude });
    return rev === undefined ? null : decodeText(diffBytes(diffOf(rev, JSON.stringify([include, exclude]), matcher)));
  };
  const diffstat = (rev: Rev) => {
    const stats = diffOf(rev, '', matchAll).map((file) => fileStat(file));
    const sum = (field: 'added' | 'removed') => stats.reduce((total, stat) => total + stat[field], 0);
    return `${stats.length}: +${sum('added')}/-${sum('removed')}`;
  };
  return {
    keywords: perChangeset({ diffstat }),
    functions: { diff: { parameters: ['include?', 'exclude?'], run: diff } },
  };
}
