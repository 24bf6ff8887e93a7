/** The commands of hg's clonebundles extension. The operator makes the bundles and their manifest. */
import fs from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { isExtensionEnabled } from '@shoal/config';
import { ifExists, readAt, readIfExists, ShoalError } from '@shoal/core';
import { type Repo, runHooks } from '@shoal/repo';
import { encodeVarint, type WireArguments, withoutInlineBundles } from '@shoal/wire';
import { type StreamReply, textArgument, type WireCall } from '../call.ts';

const CHUNK_SIZE = 1 << 20;

function manifestFile({ layout }: Repo): string {
  return join(layout.hg, 'clonebundles.manifest');
}

export function offersCloneBundles(repo: Repo): boolean {
  return isExtensionEnabled(repo.config, 'clonebundles') && fs.existsSync(manifestFile(repo));
}

export function clonebundlesManifest({ repo }: WireCall): string {
  return readIfExists(manifestFile(repo))?.toString('latin1') ?? '';
}

/** The older command, whose clients cannot ask for an inline bundle. */
export function clonebundles(call: WireCall): string {
  return withoutInlineBundles(clonebundlesManifest(call));
}

export function inlineBundle({ repo, context }: WireCall, args: WireArguments): StreamReply {
  const name = textArgument(args, 'path');
  async function* chunks(): AsyncGenerator<Buffer> {
    await runHooks(repo, 'pretransmit-inline-clone-bundle', { clonebundlepath: name }, context);
    const fd = fs.openSync(locateInlineBundle(repo, name), 'r');
    try {
      const { size } = fs.fstatSync(fd);
      yield encodeVarint(size);
      for (let at = 0; at < size; at += CHUNK_SIZE) yield readAt(fd, at, Math.min(size - at, CHUNK_SIZE), name);
    } finally {
      fs.closeSync(fd);
    }
  }
  return { chunks: chunks() };
}

/** A file outside the folder gets the answer that a missing one does, so that a client learns nothing of it. */
function locateInlineBundle({ config, layout }: Repo, name: string): string {
  const real = (path: string) => (path.includes('\0') ? undefined : ifExists(() => fs.realpathSync(path)));
  const folder = real(resolve(layout.hg, config.get('server.peer-bundle-cache-root')));
  const file = folder && real(join(folder, name));
  if (file?.startsWith(folder + sep) && fs.statSync(file).isFile()) return file;
  throw new ShoalError('not-found', `clonebundle ${name} does not exist`);
}
