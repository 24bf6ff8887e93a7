import type { OfflineReport, Purpose } from '@shoal/prefetch';

const WHAT_WORKS: Record<Purpose, string> = {
  edits: 'diff, revert, shelve and commit in this working copy',
  bisect: 'the next step of the bisect, whether this one is good or bad',
  update: 'update to the recent heads of this branch',
  drafts: 'diff and export of your drafts',
  rebase: 'rebase of your drafts onto the head of their branch',
  incoming: 'update to the changesets that are not pulled yet',
  bgprefetchrevs: 'update to remotefilelog.bgprefetchrevs',
  shares: 'update to what the other working copies have checked out',
  bookmarks: 'update to the bookmarks on recent changesets',
  history: 'annotate and log -p of the text files that your drafts change',
};

const HEADINGS = [
  ['ready', 'these work without a network:'],
  ['outside', 'these may read files outside the sparse checkout, which were not fetched:'],
  ['missing', 'these still need the network:'],
] as const;

export function describeReadiness({ purposes }: OfflineReport): string[] {
  if (purposes.length === 0) return ['nothing is checked out, so there is no work to prepare for'];
  return HEADINGS.flatMap(([wanted, heading]) => {
    const lines = purposes.flatMap(({ purpose, state }) => (state === wanted ? `  ${WHAT_WORKS[purpose]}` : []));
    return lines.length > 0 ? [heading, ...lines] : [];
  });
}
