/** The files in `.hg` that a strip writes, and that readers look for. */

export const STRIP_BACKUP_FOLDER = 'strip-backup';
/** While a strip runs, this bundle holds the changesets that it must cut off but is to keep. */
export const STRIP_TEMP_BUNDLE = `${STRIP_BACKUP_FOLDER}/survivors-temp.hg`;
