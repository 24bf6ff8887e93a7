/** The commands of hg's clonebundles extension. An inline bundle comes as its size (varint) and then its bytes. */
import { type Context, decodeText } from '@shoal/core';
import { toArgument } from '../protocol/queries.ts';
import type { Transport } from '../protocol/transport.ts';
import { readChunks, readVarint } from '../stream/store-files.ts';

/** What a manifest has in place of a URL's scheme, for a bundle that the server sends itself. */
export const INLINE_BUNDLE_SCHEME = 'peer-bundle-cache://';

/** Empty if the server has none. */
export async function cloneBundleManifest(transport: Transport, context: Context): Promise<string> {
  const { wire } = transport.capabilities;
  if (wire.has('clonebundles_manifest'))
    return decodeText(await transport.call({ name: 'clonebundles_manifest', rest: {} }, context));
  if (!wire.has('clonebundles')) return '';
  // An older server lists whatever its file has, and over ssh would leave a request for an inline bundle unanswered.
  return withoutInlineBundles(decodeText(await transport.call({ name: 'clonebundles' }, context)));
}

export function withoutInlineBundles(manifest: string): string {
  const lines = manifest.split(/(?<=\n)/);
  return lines.filter((line) => !line.trimStart().startsWith(INLINE_BUNDLE_SCHEME)).join('');
}

export async function* inlineBundle(
  transport: Transport,
  path: string,
  context: Context,
): AsyncGenerator<Buffer, void> {
  using reply = await transport.open({ name: 'get_cached_bundle_inline', args: { path: toArgument(path) } }, context);
  yield* readChunks(reply.reader, await readVarint(reply.reader));
  await reply.finish();
}
