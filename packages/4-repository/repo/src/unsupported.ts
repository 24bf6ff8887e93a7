/** Refuses the features of a clone that shoal cannot honour. Unknown requirements are refused in `requirements.ts`. */
import fs from 'node:fs';
import { join } from 'node:path';
import { type Config, isExtensionEnabled, parseBool } from '@shoal/config';
import { type RepoPath, ShoalError } from '@shoal/core';

interface Clone {
  readonly root: string;
  readonly config: Config;
}

function unsupported(what: string): ShoalError {
  return new ShoalError('unsupported', `shoal does not support ${what}`, {
    hint: 'nothing was changed; use hg in this clone',
    hgFeature: what.split(',', 1)[0],
  });
}

/** Refuses the features with which even a read-only command would give wrong answers. */
export function refuseUnsupported({ root, config }: Clone): void {
  if (isExtensionEnabled(config, 'eol') && fs.existsSync(join(root, '.hgeol')))
    throw unsupported('the eol extension, which .hgeol turns on');
  const isUsed = (section: string, off: string) => config.section(section).some(({ value }) => value !== off);
  if (isExtensionEnabled(config, 'keyword') && isUsed('keyword', 'ignore')) throw unsupported('the keyword extension');
  for (const section of ['encode', 'decode'])
    if (isUsed(section, '!')) throw unsupported(`the filters in [${section}]`);
  if (config.raw('experimental', 'extra-filter-revs')) throw unsupported('experimental.extra-filter-revs');
  const required = config
    .section('extensions')
    .find(({ name, value }) => isThirdParty(name, value) && isRequired(config, name));
  if (required) throw unsupported(`the extension ${required.name}, which its settings mark as required`);
}

/** An extension that is loaded from a path does not ship with hg, so shoal cannot know what it enforces. */
function isThirdParty(name: string, value: string): boolean {
  return !name.includes(':') && value !== '' && !value.startsWith('!');
}

function isRequired(config: Config, extension: string): boolean {
  const value = config.raw('extensions', `${extension}:required`) ?? config.raw('extensions', '*:required');
  return parseBool(value ?? '') === true;
}

/** Refuses a checkout whose `paths` show that it needs subrepositories, largefiles or the eol extension. */
export function refuseSpecialFiles(config: Config, paths: readonly RepoPath[]): void {
  for (const path of paths) {
    if (!path.startsWith('.hg')) continue;
    if (path === '.hgsub' || path === '.hgsubstate') throw unsupported('subrepositories, which this revision changes');
    if (path.startsWith('.hglf/')) throw unsupported('largefiles, which this revision has');
    if (path === '.hgeol' && isExtensionEnabled(config, 'eol'))
      throw unsupported('the eol extension, which .hgeol turns on');
  }
}
