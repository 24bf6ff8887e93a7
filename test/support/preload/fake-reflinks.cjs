// Preloaded into shoal, to give it reflinks on any file system: each is an ordinary copy. The source of each try is added
// to $REFLINK_LOG. The shell command $RUN_FIRST runs just before the copy of a file whose name matches $BEFORE, and with
// $NO_REFLINKS every try fails.
const { execSync } = require('node:child_process');
const fs = require('node:fs');

const { REFLINK_LOG, NO_REFLINKS, BEFORE, RUN_FIRST, NODE_OPTIONS: _, ...env } = process.env;
const { COPYFILE_FICLONE_FORCE } = fs.constants;
const copy = fs.copyFileSync;
fs.copyFileSync = (from, to, mode = 0) => {
  if (mode & COPYFILE_FICLONE_FORCE) {
    fs.appendFileSync(REFLINK_LOG, `${from}\n`);
    if (NO_REFLINKS)
      throw Object.assign(new Error('not supported'), { code: 'ENOTSUP', errno: -95, syscall: 'copyfile' });
    if (BEFORE && new RegExp(BEFORE).test(from)) execSync(RUN_FIRST, { env, stdio: 'ignore' });
  }
  return copy(from, to, mode & ~COPYFILE_FICLONE_FORCE);
};
