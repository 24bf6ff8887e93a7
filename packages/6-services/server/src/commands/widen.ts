/** Widening a narrow clone: the trees and files that new patterns add, for changesets that the client already has. */
import { ancestors } from '@shoal/revlog';
import { inChunks, lazyChangegroupPart, type NewPart, streamContainer, type WireArguments } from '@shoal/wire';
import { isSet, nodeList, requiredArgument, type StreamReply, type WireCall } from '../call.ts';
import { servedView } from '../served-view.ts';
import { chooseVersion, makeChangegroup } from './changegroup.ts';
import { outputParts, partsOrError } from './message-parts.ts';
import { ellipsesError, readNarrowSpec, requireStored, revlogsAdded } from './narrow.ts';
import { ShallowMatcher, servesShallow } from './shallow-matcher.ts';

export const WIDEN_ARGUMENTS = [
  ...['oldincludes', 'oldexcludes', 'newincludes', 'newexcludes'],
  ...['commonheads', 'cgversion', 'known', 'ellipses'],
];

/** hg's command cannot say that the client is shallow. shoal's has further arguments for that. */
export function narrowWiden(call: WireCall, args: WireArguments): StreamReply {
  async function* chunks(): AsyncGenerator<Buffer> {
    const parts = await partsOrError(() => addedParts(call, args));
    yield* inChunks(streamContainer([...outputParts(call), ...parts]));
  }
  return { chunks: chunks(), isCompressible: true };
}

async function addedParts(call: WireCall, args: WireArguments): Promise<NewPart[]> {
  const { repo } = call;
  if (isSet(args.ellipses)) throw ellipsesError('the client asked for one');
  const before = readNarrowSpec(repo, args.oldincludes, args.oldexcludes);
  const after = readNarrowSpec(repo, args.newincludes, args.newexcludes);
  requireStored(repo, after);
  const version = chooseVersion(repo, [requiredArgument(args, 'cgversion')]);
  const view = servedView(repo);
  const heads = nodeList(requiredArgument(args, 'commonheads')).map((node) => view.rev(node));
  const revs = [...ancestors(repo.store.changelog, heads)].reverse();
  if (revs.length === 0) return [];
  const isShallow = isSet(args.shallow) && servesShallow(repo);
  const patterns = isShallow ? new ShallowMatcher(repo, args) : undefined;
  const selection = revlogsAdded(before, after);
  const changegroup = await makeChangegroup(call, { revs, common: [], version, selection, patterns });
  return [lazyChangegroupPart({ ...changegroup, changesets: [] }, 0)];
}
