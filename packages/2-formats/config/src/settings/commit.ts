import { bool, choice, int, string } from './types.ts';

export const COMMIT_SETTINGS = {
  'absorb.add-noise': bool(
    true,
    'With markers, absorb names the old changeset in the new one, so that no hash recurs.',
  ),
  'absorb.max-stack-size': int(50, 'How many drafts absorb looks through. 0 is no limit.', { min: 0 }),

  'commands.commit.post-status': bool(false, 'After a commit, list the changes that are left.'),
  'commands.push.require-revs': bool(false, 'Refuse a push that names no revision.'),
  'devel.default-date': string(undefined, 'The date of a commit that is given none, in place of now.'),
  'experimental.auto-publish': choice(
    ['publish', 'warn', 'confirm', 'abort'],
    'publish',
    'What a push without --publish does if it would make drafts public.',
  ),
  'phases.new-commit': choice(['public', 'draft', 'secret'], 'draft', 'The phase of a new changeset.'),
  'rewrite.backup-bundle': bool(true, 'Keep the changesets that amend and rebase replace in .hg/strip-backup.'),
  'rewrite.empty-successor': string(
    'skip',
    'With keep, absorb keeps a changeset that becomes empty, and a rebase goes to hg.',
  ),
  'rewrite.update-timestamp': bool(false, 'Give an amended changeset the present time.'),
  'ui.allowemptycommit': bool(false, 'Commit even when nothing has changed.'),
  'ui.askusername': bool(false, 'Refuse to guess the author where none is set.'),
  'ui.editor': string(
    'vi',
    'The editor for commit messages. HGEDITOR overrules it; VISUAL and EDITOR stand in for it.',
  ),
  'ui.username': string(undefined, 'The author of new changesets. HGUSER overrules it; EMAIL stands in for it.'),
};
