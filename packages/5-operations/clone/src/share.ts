/** Further working copies on one store, as hg's share extension makes them. */
import fs from 'node:fs';
import { basename, join, relative, resolve } from 'node:path';
import { registerClone } from '@shoal/cache';
import { initialSparseRules, moveAndReport, type SparseEdit } from '@shoal/checkout';
import { type Config, formatHgrc, isRoot } from '@shoal/config';
import {
  type Context,
  encodeText,
  layoutOf,
  type RepoLayout,
  type Rev,
  SHARED_PATH_FILE,
  ShoalError,
  writeAtomically,
} from '@shoal/core';
import { branchTip, visibleView } from '@shoal/history';
import { quoteString } from '@shoal/query';
import {
  enableExtension,
  RELATIVE_SHARED,
  Repo,
  type Resources,
  registerShare,
  runOperation,
  SHARE_SAFE,
  SHARED,
  SHARED_PARTS_FILE,
  SPARSE,
  writeRequirements,
} from '@shoal/repo';
import { DEFAULT_BRANCH } from '@shoal/revlog';
import { selectRevision } from '@shoal/select';
import { writeSparseRules } from '@shoal/status';
import { parseUrl } from '@shoal/wire';
import { NewFolder, refuseOccupied } from './folder.ts';

export interface ShareRequest {
  /** A folder, or a name from `[paths]`. After `#` it may name the revision to check out. */
  readonly source: string;
  /** By default, the last component of the source. */
  readonly destination?: string | undefined;
  readonly update: boolean;
  readonly sharesBookmarks: boolean;
  /** Name the source by a relative path, so that both can be moved together. */
  readonly isRelative: boolean;
  readonly sparse?: Pick<SparseEdit, 'include' | 'exclude' | 'enableProfiles'>;
}

/** If it fails before the checkout, nothing is left. After that the share stays, and an update finishes it. */
export async function share(
  request: ShareRequest,
  config: Config,
  resources: Resources,
  context: Context,
): Promise<void> {
  const url = parseUrl(config.paths(request.source)[0]?.location ?? request.source, config);
  if (url.scheme !== 'file') throw new ShoalError('input', 'can only share local repositories');
  if (!isRoot(url.path))
    throw new ShoalError('not-found', `repository ${request.source} not found`, { exitKind: 'general' });
  const open = (root: string) =>
    new Repo(root, config.withRepository(root), resources, (text) => context.emit({ kind: 'warning', text }));
  using source = open(fs.realpathSync(url.path));
  const named = url.branch ? await selectRevision(source, quoteString(url.branch), context) : undefined;

  const destination = request.destination ?? basename(url.path);
  const folder = resolve(config.cwd, destination);
  if (isRoot(folder)) refuseOccupied(folder, destination);
  const rules = initialSparseRules(request.sparse ?? {}, folder);
  using unfinished = new NewFolder(folder);
  createShare(layoutOf(unfinished.root, source.layout.shared), source, request);
  using repo = open(unfinished.root);
  await runOperation(repo, { locks: 'working-copy' }, context, async () => {
    if (repo.narrow) repo.workingNarrowSpec.write(repo.narrow.spec);
    if (rules) writeSparseRules(repo, rules);
    registerShare(repo);
    if (repo.isShallow) registerClone(repo.files.cache.location, repo.root);
    unfinished.keep();
    if (!request.update) return;
    context.emit({ kind: 'status', text: 'updating working directory' });
    await moveAndReport(repo, named ?? defaultCheckout(repo), 'keep', context);
  });
}

export function defaultCheckout(repo: Repo): Rev {
  const view = visibleView(repo);
  return branchTip(repo, view.branchHeads().get(DEFAULT_BRANCH)) ?? view.tip;
}

interface ShareSettings extends Pick<ShareRequest, 'isRelative' | 'sharesBookmarks'> {
  /** By default, the share only names its source's server. */
  readonly hgrc?: string;
}

export function createShare(
  layout: RepoLayout,
  source: Repo,
  { isRelative, sharesBookmarks, hgrc }: ShareSettings,
): void {
  const write = (name: string, text: string) => writeAtomically(join(layout.hg, name), encodeText(text));
  const inherited = [...source.requirements.read()].filter((name) => ![SHARED, RELATIVE_SHARED, SPARSE].includes(name));
  fs.mkdirSync(join(layout.hg, 'wcache'));
  write(SHARED_PATH_FILE, isRelative ? relative(layout.hg, layout.shared) : layout.shared);
  // Without share-safe, a share does not inherit the settings that a shallow or a narrow clone needs.
  const include =
    (source.isShallow || source.isNarrow) && !inherited.includes(SHARE_SAFE)
      ? `%include ${join(layout.shared, 'hgrc')}\n`
      : '';
  const location = source.config.paths('default')[0]?.location;
  if (include || hgrc || location) write('hgrc', include + (hgrc ?? formatHgrc({ paths: { default: location } })));
  if (sharesBookmarks) {
    write(SHARED_PARTS_FILE, 'bookmarks\n');
    enableExtension(layout, 'share');
  }
  writeRequirements(layout, [...inherited, isRelative ? RELATIVE_SHARED : SHARED]);
}
