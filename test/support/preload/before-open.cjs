// Preloaded into shoal to run the shell command $RUN_FIRST, once, just before it opens a file whose name matches $BEFORE.
const { execSync } = require('node:child_process');
const fs = require('node:fs');

const { BEFORE, RUN_FIRST, NODE_OPTIONS: _, ...env } = process.env;
let isDue = true;
for (const name of ['openSync', 'readFileSync']) {
  const real = fs[name];
  fs[name] = (file, ...rest) => {
    if (isDue && new RegExp(BEFORE).test(file)) {
      isDue = false;
      execSync(RUN_FIRST, { env, stdio: 'ignore' });
    }
    return real(file, ...rest);
  };
}
