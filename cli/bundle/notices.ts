/** The licences of bundled packages ask that their text goes with every copy of their code, and bundling drops it. */

import fs from 'node:fs';
import { join, resolve } from 'node:path';
import type { Metafile } from 'esbuild';

const HEADER = `The bundles in this folder contain code from the packages below, each under its own licence.
The packages that npm installs beside shoal are not bundled, and come with their own licence files.`;
const RULE = '='.repeat(80);

/** The match is greedy, so a package that is nested in another is found, and not the outer one. */
const PACKAGE_FOLDER = /^(?:.*\/)?node_modules\/(?:@[^/]+\/)?[^/]+(?=\/)/;
const LICENCE_FILE = /^(?:licen[cs]e|copying)\b/i;
/** The Apache licence asks for this file to be passed on too. It is no licence by itself. */
const NOTICE_FILE = /^notice\b/i;

interface PackageManifest {
  readonly name: string;
  readonly version: string;
  readonly license?: unknown;
}

/**
 * The notices of every package that has code in the outputs of `metafiles`, whose paths start at `workingFolder`.
 * It throws if one of those packages has no licence text.
 */
export function thirdPartyNotices(metafiles: readonly Metafile[], workingFolder: string): string {
  const notices = bundledPackageFolders(metafiles).map((folder) => noticeOf(resolve(workingFolder, folder)));
  return `${[HEADER, ...[...new Set(notices)].sort()].join('\n\n')}\n`;
}

/** esbuild follows the links to workspace packages, so their files are not below `node_modules`. */
function bundledPackageFolders(metafiles: readonly Metafile[]): string[] {
  const folders = metafiles
    .flatMap(({ outputs }) => Object.values(outputs))
    .flatMap(({ inputs }) => Object.entries(inputs))
    .filter(([, { bytesInOutput }]) => bytesInOutput > 0)
    .flatMap(([path]) => PACKAGE_FOLDER.exec(path)?.[0] ?? []);
  return [...new Set(folders)];
}

function noticeOf(folder: string): string {
  const { name, version, license }: PackageManifest = JSON.parse(fs.readFileSync(join(folder, 'package.json'), 'utf8'));
  const licences = readTexts(folder, LICENCE_FILE);
  if (licences.length === 0) {
    throw new Error(
      `cannot bundle ${name} ${version}: ${folder} has no licence text ` +
        '(list it in the dependencies of the root package.json, which are not bundled, or use another package)',
    );
  }
  const title = `${name} ${version}${typeof license === 'string' ? ` (${license})` : ''}`;
  return [`${RULE}\n${title}\n${RULE}`, ...licences, ...readTexts(folder, NOTICE_FILE)].join('\n\n');
}

function readTexts(folder: string, fileName: RegExp): string[] {
  return fs
    .readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && fileName.test(entry.name))
    .map(({ name }) => name)
    .sort()
    .map((name) => fs.readFileSync(join(folder, name), 'utf8').replaceAll('\r\n', '\n').trimEnd())
    .filter((text) => text !== '');
}
