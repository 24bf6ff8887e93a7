/** An hgrc can name programs to run, so one in a repository counts only if its owner is trusted. */
import { groupName, userName } from '@shoal/core';
import { parseList } from './hgrc/list.ts';
import { type ConfigLayer, mergeLayers } from './layer.ts';

const EVERYONE = '*';

/**
 * These settings only control access to a repository and start no program. So, as in hg, they are read even from an
 * untrusted hgrc.
 */
export const ALWAYS_TRUSTED_SETTINGS =
  /^(?:phases\.publish|server\.uncompressed|web\.(?:(?:allow|deny)[-_]?(?:pull|push|read)|push_ssl))$/;

interface Owner {
  readonly uid: number;
  readonly gid: number;
}

/** Gives `user NAME, group NAME` for an owner whom none of `layers` trusts, and otherwise `undefined`. */
export function describeUntrusted({ uid, gid }: Owner, layers: readonly ConfigLayer[]): string | undefined {
  if (uid === process.getuid?.()) return undefined;
  const users = trustedNames('users', layers);
  const groups = trustedNames('groups', layers);
  if (users.includes(EVERYONE) || groups.includes(EVERYONE)) return undefined;
  const user = userName(uid) ?? String(uid);
  const group = groupName(gid) ?? String(gid);
  return users.includes(user) || groups.includes(group) ? undefined : `user ${user}, group ${group}`;
}

/** Unlike other settings, these lists add up: a user's list does not replace the system's. */
function trustedNames(kind: 'users' | 'groups', layers: readonly ConfigLayer[]): string[] {
  return layers.flatMap((layer) => parseList(mergeLayers([layer]).get('trusted')?.get(kind)?.value ?? ''));
}
