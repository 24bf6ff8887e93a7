/** `matching()`: the changesets that agree with given ones in some fields. */
import type { Rev } from '@shoal/core';
import { matchingBlocks, splitLines } from '@shoal/delta';
import { parseError } from '../../error.ts';
import { allRevisions } from '../model/lazy-sets.ts';
import { type RevsetRepo, WORKING_REV } from '../model/repo.ts';
import type { RevSet } from '../model/set.ts';
import { parentRevsOf } from '../walks/graph.ts';
import type { PredicateCall, Predicates } from './call.ts';
import { changesOf, type ManifestEntryPair, SUBREPO_STATE, textOfFile } from './files.ts';

type Field = (repo: RevsetRepo, rev: Rev) => unknown;

const CONTEXT_LINES = 3;

const user: Field = (repo, rev) => repo.changeset(rev).user;
const date: Field = (repo, rev) => repo.changeset(rev).date;
const description: Field = (repo, rev) => repo.changeset(rev).description;
const files: Field = (repo, rev) => repo.changeset(rev).files;

/**
 * The fields that each name compares. `diff` first compares the lists of files, and then the diffs of changesets that
 * agree.
 */
const FIELDS = new Map<string, readonly Field[]>([
  ['author', [user]],
  ['branch', [(repo, rev) => repo.changeset(rev).branch]],
  ['date', [date]],
  ['description', [description]],
  ['diff', [files]],
  ['files', [files]],
  ['metadata', [user, date, description]],
  ['parents', [parentRevsOf]],
  ['phase', [(repo, rev) => repo.unpublished().get(rev)]],
  ['substate', [(repo, rev) => textOfFile(repo, repo.files.manifest(rev).get(SUBREPO_STATE))]],
  ['summary', [(repo, rev) => repo.changeset(rev).description.split(/[\r\n]/, 1)]],
  ['user', [user]],
]);

export const MATCHING_PREDICATES: Predicates = {
  matching: { parameters: ['revision', 'field'], select: matching },
};

function matching(call: PredicateCall): RevSet {
  const { repo } = call;
  const models = [...call.set('revision')].filter((rev) => rev !== WORKING_REV);
  const names: readonly string[] = (call.optionalText('field') ?? 'metadata').match(/\S+/g) ?? [];
  const fields = names.flatMap((name) => {
    const named = FIELDS.get(name);
    if (!named) throw parseError(`unexpected field name passed to matching: ${name}`);
    return named;
  });
  const summarize = (rev: Rev) => JSON.stringify(fields.map((field) => field(repo, rev)));
  const modelsLike = new Map<string, Rev[]>();
  for (const model of models) {
    const summary = summarize(model);
    if (!modelsLike.get(summary)?.push(model)) modelsLike.set(summary, [model]);
  }
  const hasSameDiff = (a: Rev, b: Rev) => !names.includes('diff') || a === b || diffOf(repo, a) === diffOf(repo, b);
  const test = (rev: Rev) => modelsLike.get(summarize(rev))?.some((model) => hasSameDiff(rev, model)) ?? false;
  const readsContents = names.includes('diff') || names.includes('substate');
  return readsContents ? allRevisions(repo).filterLast(repo.files.inBatches(test)) : allRevisions(repo).filter(test);
}

/** Not a patch, but equal for two changesets when their patches are. */
function diffOf(repo: RevsetRepo, rev: Rev): string {
  return JSON.stringify(changesOf(repo, rev, repo.changeset(rev).files).map((change) => describe(repo, change)));
}

function describe(repo: RevsetRepo, [before, after]: ManifestEntryPair): unknown {
  const [old, now] = [splitLines(textOfFile(repo, before)), splitLines(textOfFile(repo, after))];
  const source = after && repo.files.fileRevision(after)?.parents.find(({ path }) => path !== after.path);
  const hunks: unknown[] = [];
  let [oldAt, nowAt] = [0, 0];
  for (const { a, b, length } of matchingBlocks(old, now)) {
    const withContext = old.slice(Math.max(oldAt - CONTEXT_LINES, 0), a + CONTEXT_LINES);
    if (a > oldAt || b > nowAt) hunks.push([oldAt, nowAt, withContext, now.slice(nowAt, b)]);
    [oldAt, nowAt] = [a + length, b + length];
  }
  return [before?.flag, after?.flag, source?.path, hunks];
}
