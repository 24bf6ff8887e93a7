// Preloaded into shoal, to give it reflinks on any file system: each is an ordinary copy. The source of each try is added
// to $REFLINK_LOG. The shell commands $RUN_BEFORE and $RUN_AFTER run around the copy of a file whose name matches $AROUND,
// and with $NO_REFLINKS every try fails.
const { execSync } = require('node:child_process');
const fs = require('node:fs');

const { REFLINK_LOG, NO_REFLINKS, AROUND, RUN_BEFORE, RUN_AFTER, NODE_OPTIONS: _, ...env } = process.env;
const { COPYFILE_FICLONE_FORCE } = fs.constants;
const copy = fs.copyFileSync;
fs.copyFileSync = (from, to, mode = 0) => {
  if (!(mode & COPYFILE_FICLONE_FORCE)) return copy(from, to, mode);
  const source = `${from}`.startsWith('/proc/') ? fs.readlinkSync(from) : `${from}`;
  fs.appendFileSync(REFLINK_LOG, `${source}\n`);
  if (NO_REFLINKS)
    throw Object.assign(new Error('not supported'), { code: 'ENOTSUP', errno: -95, syscall: 'copyfile' });
  const run = (command) => command && new RegExp(AROUND).test(source) && execSync(command, { env, stdio: 'ignore' });
  run(RUN_BEFORE);
  copy(from, to, mode & ~COPYFILE_FICLONE_FORCE);
  run(RUN_AFTER);
};
