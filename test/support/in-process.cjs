// Runs commands of the built shoal in the process that loads this.
const fs = require('node:fs');
const { createRequire } = require('node:module');
const { join } = require('node:path');
const { runInThisContext } = require('node:vm');

const DIST = join(__dirname, '../../cli/dist');
const filename = join(DIST, 'cli.cjs');
const program = runInThisContext(fs.readFileSync(filename, 'latin1'), { filename })(createRequire(filename), DIST, {});

/** Surroundings whose input is given beforehand, and whose output is kept. */
function bufferedSurroundings({ cwd, env, input = '', signal = new AbortController().signal }) {
  const chunks = { stdout: [], stderr: [] };
  let unread = Buffer.from(input);
  const take = (size) => {
    const taken = unread.subarray(0, size);
    unread = unread.subarray(size);
    return taken;
  };
  const surroundings = new program.StreamSurroundings(
    { cwd: () => cwd, env, signal },
    {
      write: (to, bytes) => chunks[to].push(bytes),
      readAll: () => take(unread.length),
      readLine: () => take(unread.indexOf('\n') + 1 || unread.length),
    },
  );
  return Object.assign(surroundings, { written: (to) => Buffer.concat(chunks[to]) });
}

module.exports = { dispatch: program.dispatch, bufferedSurroundings };
