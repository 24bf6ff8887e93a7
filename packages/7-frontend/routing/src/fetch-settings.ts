import { join } from 'node:path';
import type { Config, Environment } from '@shoal/config';
import { readIfExists, readLayout } from '@shoal/core';
import { BUNDLE_FILES } from '@shoal/daemon';
import { SHALLOW } from '@shoal/repo';

const FOLDER_HOST = 'shoal-folder';
const URL_SCHEME = /^[a-z][a-z0-9+.-]+:\/\//i;

/** What stock hg needs, besides the user's settings, to fetch files in the clone at `root` as shoal would. */
export function fetchSettings(root: string | undefined, config: Config): { settings: string[]; env: Environment } {
  if (root === undefined || !isShallow(root)) return { settings: [], env: {} };
  // With its default way of fetching, hg hangs on a large batch.
  const defaults = { cachepath: config.get('remotefilelog.cachepath'), getfilestype: 'threaded' };
  const settings = [
    'extensions.remotefilelog=',
    ...Object.entries(defaults).flatMap(([name, value]) =>
      config.raw('remotefilelog', name) ? [] : `remotefilelog.${name}=${value}`,
    ),
  ];
  const source = config.get('remotefilelog.fallbackpath') ?? config.paths('default')[0]?.location;
  const folder = (source && config.expandScheme(source))
    ?.replace(/^file:\/\/(?:localhost)?(.*)/s, (_, path) => decodeURIComponent(path))
    .replace(/#[^#]*$/, '');
  if (folder === undefined || URL_SCHEME.test(folder)) return { settings, env: {} };
  // hg fetches only over ssh and http. So its ssh becomes a shell function, which has shoal serve the folder.
  const serve = '"$SHOAL_NODE" "$SHOAL_PROGRAM" -R "$SHOAL_FOLDER" serve --stdio --config remotefilelog.server=true';
  const ssh = `shoal_ssh() { [ "$1" != ${FOLDER_HOST} ] || exec ${serve}; ${config.get('ui.ssh')} "$@"; }; shoal_ssh`;
  return {
    settings: [...settings, `ui.ssh=${ssh}`, `remotefilelog.fallbackpath=ssh://${FOLDER_HOST}/.`],
    env: { SHOAL_NODE: process.execPath, SHOAL_PROGRAM: BUNDLE_FILES.program, SHOAL_FOLDER: folder },
  };
}

/** It reads the files itself, because a `Repo` refuses the requirements that only hg has. */
function isShallow(root: string): boolean {
  const { hg, store } = readLayout(root);
  return [hg, store].some((folder) => readIfExists(join(folder, 'requires'))?.includes(SHALLOW));
}
