/** The files in `.hg` that a strip writes, and that readers look for. */

export const BACKUP_FOLDER = 'strip-backup';
/** While a strip runs, this bundle holds the changesets that it must cut off but is to keep. */
export const SURVIVORS_FILE = `${BACKUP_FOLDER}/survivors-temp.hg`;
