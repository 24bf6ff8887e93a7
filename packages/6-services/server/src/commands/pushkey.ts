/** Bookmarks and phases as the keys of `listkeys` and `pushkey`. */
import { isNode, isShoalError, pathFromText, type Rev, ShoalError } from '@shoal/core';
import {
  DRAFT,
  evolutionAllows,
  PUBLIC,
  type RepoView,
  readBookmarks,
  type TransactionVariables,
  transact,
  writeBookmarks,
} from '@shoal/history';
import { runHooks, runOperation } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import type { WireArguments } from '@shoal/wire';
import { textArgument, type WireCall } from '../call.ts';
import { servedBookmarks, servedView } from '../served-view.ts';

/** `old` and `new` are empty for a bookmark that does not exist. */
export type KeyChange = Readonly<Record<'namespace' | 'key' | 'old' | 'new', string>>;

export async function listkeys(call: WireCall, args: WireArguments): Promise<string> {
  return formatKeys(call, servedView(call.repo), textArgument(args, 'namespace'));
}

export async function formatKeys(call: WireCall, view: RepoView, namespace: string): Promise<string> {
  await runHooks(call.repo, 'prelistkeys', { namespace }, call.context);
  const keys = keysOf(call, view, namespace);
  await runHooks(call.repo, 'listkeys', { namespace }, call.context);
  return pathFromText(keys.map((pair) => pair.join('\t')).join('\n'));
}

function keysOf({ repo }: WireCall, view: RepoView, namespace: string): [string, string][] {
  const { changelog } = repo.store;
  if (namespace === 'namespaces')
    return ['bookmarks', 'namespaces', ...(evolutionAllows(repo.config, 'exchange') ? ['obsolete'] : []), 'phases'].map(
      (name) => [name, ''],
    );
  if (namespace === 'bookmarks') return [...servedBookmarks(view)].map(([name, rev]) => [name, changelog.node(rev)]);
  if (namespace !== 'phases') return [];
  const { phases } = view;
  const isRoot = (rev: Rev) =>
    view.has(rev) && phases.of(rev) === DRAFT && changelog.parents(rev).every((parent) => phases.of(parent) === PUBLIC);
  const roots = [...phases.unpublished()]
    .filter(isRoot)
    .map((rev): [string, string] => [changelog.node(rev), String(DRAFT)]);
  return repo.config.get('phases.publish') ? [...roots, ['publishing', 'True']] : roots;
}

export async function pushkey(call: WireCall, args: WireArguments): Promise<string> {
  const { repo, context } = call;
  call.requirePush();
  const change = keyChange((name) => textArgument(args, name));
  const isDone = await runOperation(repo, { locks: 'both' }, context, () =>
    transact(repo, 'pushkey', context, (transaction) => changeKey(call, transaction, change)),
  );
  await runHooks(repo, 'pushkey', { ...change, ret: isDone }, context);
  return pathFromText(`${Number(isDone)}\n${call.takeOutput()}`);
}

export function keyChange(read: (name: string) => string): KeyChange {
  return { namespace: read('namespace'), key: read('key'), old: read('old'), new: read('new') };
}

/**
 * Applies one `pushkey`, and returns whether the key now has its new value. It fails if the current value is not `old`,
 * or if a hook refuses.
 */
export async function changeKey(
  call: WireCall,
  transaction: Transaction,
  change: KeyChange,
  variables: TransactionVariables = {},
): Promise<boolean> {
  const { repo, context } = call;
  try {
    await runHooks(repo, 'prepushkey', { ...variables, ...change }, context);
  } catch (error) {
    if (!isShoalError(error, 'state')) throw error;
    context.emit({ kind: 'warning', text: `pushkey-abort: ${error.message}` });
    return false;
  }
  if (change.namespace === 'bookmarks') return pushBookmark(call, transaction, change);
  return change.namespace === 'phases' && pushPhase(call, transaction, change);
}

function pushBookmark(call: WireCall, transaction: Transaction, { key, old, new: target }: KeyChange): boolean {
  const view = servedView(call.repo);
  const current = servedBookmarks(view).get(key);
  if (![old, target].includes(current === undefined ? '' : call.repo.store.changelog.node(current))) return false;
  const rev = isNode(target) ? view.find(target) : undefined;
  if (target !== '' && rev === undefined) return false;
  moveBookmarks(call, transaction, [[key, rev]]);
  return true;
}

/** Sets bookmarks. A bookmark whose revision is `undefined` is deleted. */
export function moveBookmarks(
  { repo }: WireCall,
  transaction: Transaction,
  moves: readonly [string, Rev | undefined][],
): void {
  const bookmarks = readBookmarks(repo);
  for (const [name, rev] of moves) {
    // A line break in a name would add lines of the client's choosing to the file.
    if (name.trim() === '' || /[\0\n\r]/.test(name))
      throw new ShoalError('input', `${JSON.stringify(name)} cannot be the name of a bookmark`);
    if (rev === undefined) bookmarks.delete(name);
    else bookmarks.set(name, rev);
  }
  writeBookmarks(repo, transaction, bookmarks);
}

function pushPhase({ repo }: WireCall, transaction: Transaction, change: KeyChange): boolean {
  const view = servedView(repo);
  const rev = isNode(change.key) ? view.find(change.key) : undefined;
  if (rev === undefined) return false;
  if (change.old === String(DRAFT) && change.new === String(PUBLIC)) view.phases.lower([rev], PUBLIC);
  view.phases.save(transaction);
  return String(view.phases.of(rev)) === change.new;
}
