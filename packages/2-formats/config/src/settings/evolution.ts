import { bool, boolOr, list, string } from './types.ts';

export const EVOLUTION_SETTINGS = {
  'devel.user.obsmarker': string(undefined, 'The user that new obsolescence markers record, in place of ui.username.'),
  'experimental.cleanup-as-archived': bool(false, 'Archive replaced changesets, where the repository has that phase.'),
  'experimental.evolution': list([], 'True, or some of createmarkers, allowunstable and exchange.'),
  'experimental.evolution.allowdivergence': bool(false, 'Allow a changeset to be rewritten a second time.'),
  'experimental.evolution.allowunstable': boolOr('unset', 'Allow a rewrite that leaves descendants behind as orphans.'),
  'experimental.evolution.createmarkers': boolOr(
    'unset',
    'Hide replaced changesets with markers, and do not strip them.',
  ),
  'experimental.evolution.effect-flags': bool(true, 'Record in a marker which parts of the changeset differ.'),
  'experimental.evolution.exchange': boolOr('unset', 'Pull and push obsolescence markers.'),
  'experimental.evolution.report-instabilities': bool(true, 'Warn of new orphans and divergent changesets.'),
  'experimental.evolution.track-operation': bool(true, 'Record in a marker which command made it.'),
  'experimental.rebaseskipobsolete': bool(
    true,
    'Leave out of a rebase what is pruned or is in the destination already.',
  ),
  'experimental.uncommit.keep': bool(false, 'Let uncommit keep a changeset that it leaves empty.'),
  'experimental.uncommitondirtywdir': bool(false, 'Let uncommit run although there are uncommitted changes.'),
  'rebase.experimental.inmemory': boolOr(
    'unset',
    'Rebase in memory. Unset: do so unless there are commit or update hooks.',
  ),
  'shelve.store': string('internal', 'With strip, shelves stay out of a history that has the internal phase.'),
};
