import type { Config } from '@shoal/config';
import type { Context } from '@shoal/core';
import { ARCHIVED_PHASE, INTERNAL_PHASE, overrulesSettings, TREE_MANIFESTS, unreadableFormats } from '@shoal/repo';
import type { Peer } from '@shoal/wire';
import type { CloneRequest } from './request.ts';
import type { CloneKind } from './settings.ts';

/** The revlog format that a stream would bring, or `undefined` to pull instead. */
export function chooseStream(
  peer: Peer,
  method: CloneRequest['method'],
  kind: CloneKind,
  config: Config,
  context: Context,
): readonly string[] | undefined {
  // A stream brings hidden changesets too, and it can cost more to strip them than to pull.
  if (method === 'pull' || (method === undefined && peer.capabilities.bundle2?.has('obsmarkers'))) return undefined;
  const offer = offerFor(peer, kind);
  const unreadable = offer.possible ? unreadableFormats(offer.requirements) : [];
  if (offer.possible && unreadable.length === 0) {
    const hides = [INTERNAL_PHASE, ARCHIVED_PHASE].some((requirement) => offer.requirements.includes(requirement));
    return method === undefined && (hides || overrulesSettings(config, offer.requirements))
      ? undefined
      : offer.requirements;
  }
  const reason = offer.possible ? `shoal cannot read ${unreadable.join(', ')}` : offer.reason;
  if (method === 'stream')
    context.emit({ kind: 'warning', text: `warning: stream clone requested but not possible: ${reason}` });
  return undefined;
}

/** A stock server's stream has every tree, and unless it is shallow every file. */
function offerFor(peer: Peer, { shallow, narrow }: CloneKind): ReturnType<Peer['streamOffer']> {
  const offer = peer.streamOffer({ shallow });
  const bringsTooMuch =
    narrow && !peer.streamsNarrow && offer.possible && (!shallow || offer.requirements.includes(TREE_MANIFESTS));
  return bringsTooMuch ? { possible: false, reason: 'a stream would bring what is outside the narrow clone' } : offer;
}
