import { pathFromText, type Rev } from '@shoal/core';
import { parseError } from '../../error.ts';
import { type RevsetRepo, WORKING_REV } from '../model/repo.ts';
import { RevSet } from '../model/set.ts';
import { topologicalOrder } from '../walks/topological.ts';
import type { PredicateCall, Predicates } from './call.ts';

/** What the keys read of a changeset. */
type Sortable = Pick<ReturnType<RevsetRepo['changeset']>, 'user' | 'branch' | 'description' | 'date'>;
/** Text sorts by its bytes. */
type Key = (repo: RevsetRepo, rev: Rev, seed: string) => string | number;

/** The working copy sorts as the changeset that a commit would make of it. */
function changesetOf(repo: RevsetRepo, rev: Rev): Sortable {
  if (rev !== WORKING_REV) return repo.changeset(rev);
  const date = { seconds: repo.now(), offset: 0 };
  return { user: repo.working.user(), branch: repo.workingBranch(), description: '', date };
}

/** Every hash comes before this, as it does before the working copy's node. */
const AFTER_HASHES = 'g';
const node = (repo: RevsetRepo, rev: Rev) => (rev === WORKING_REV ? AFTER_HASHES : repo.node(rev));
const user: Key = (repo, rev) => pathFromText(changesetOf(repo, rev).user);

const KEYS = new Map<string, Key>([
  ['author', user],
  ['branch', (repo, rev) => pathFromText(changesetOf(repo, rev).branch)],
  ['date', (repo, rev) => changesetOf(repo, rev).date.seconds],
  ['desc', (repo, rev) => pathFromText(changesetOf(repo, rev).description)],
  ['node', node],
  ['random', (repo, rev, seed) => process.getBuiltinModule('node:crypto').hash('sha1', seed + node(repo, rev))],
  ['rev', (_, rev) => rev],
  ['user', user],
]);

export const SORT_PREDICATES: Predicates = {
  sort: { parameters: ['set', 'keys', 'topo.firstbranch', 'random.seed'], select: sort },
};

function sort(call: PredicateCall): RevSet {
  const { repo } = call;
  const keys = ((call.optionalText('keys') ?? 'rev').match(/\S+/g) ?? []).map((written) => {
    const name = written.replace(/^-/, '');
    if (name !== 'topo' && !KEYS.has(name)) throw parseError(`unknown sort key '${written}'`);
    return { name, isDescending: name !== written };
  });
  const uses = (key: string) => keys.some(({ name }) => name === key);
  if (uses('topo') && keys.length > 1) throw parseError('topo sort order cannot be combined with other sort keys');
  for (const option of ['topo.firstbranch', 'random.seed']) {
    const key = option.slice(0, option.indexOf('.'));
    if (call.has(option) && !uses(key)) throw parseError(`${option} can only be used when using the ${key} sort key`);
  }

  const set = call.set('set');
  const [first] = keys;
  if (!first) return set;
  if (first.name === 'rev') return set.sorted(first.isDescending ? 'descending' : 'ascending');
  if (first.name === 'topo') {
    const sorted = RevSet.of(
      topologicalOrder(repo, set, call.has('topo.firstbranch') ? call.set('topo.firstbranch') : []),
    );
    return first.isDescending ? sorted.reversed() : sorted;
  }
  const seed = call.optionalText('random.seed') ?? String(Math.random());
  const rows = Array.from(set, (rev) => ({ rev, values: keys.map(({ name }) => KEYS.get(name)?.(repo, rev, seed)) }));
  rows.sort((a, b) => {
    const index = a.values.findIndex((value, at) => value !== b.values[at]);
    if (index < 0) return 0;
    return (a.values[index] ?? 0) < (b.values[index] ?? 0) === keys[index]?.isDescending ? 1 : -1;
  });
  return RevSet.of(rows.map(({ rev }) => rev));
}
