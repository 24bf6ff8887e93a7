// Runs commands of the built shoal one at a time in this process, for `in-process.ts`. Each line on fd 3 is a request in
// JSON. Each reply on fd 4 is the exit code and the lengths of both outputs, as 32-bit numbers, and then those outputs.
const fs = require('node:fs');
const { Socket } = require('node:net');
const { join } = require('node:path');
const { createInterface } = require('node:readline');
const { Worker } = require('node:worker_threads');

const [REQUESTS, REPLIES] = [3, 4];
const [program, timeoutMs] = process.argv.slice(2);
const { BufferedSurroundings, dispatch } = require(join(program, '../daemon.cjs'));

// It has a thread of its own, so that it also ends a command that never stops computing.
const deadline = new Worker(
  `let timer;
  require('node:worker_threads').parentPort.on('message', (isRunning) => {
    clearTimeout(timer);
    if (isRunning) timer = setTimeout(() => process.kill(process.pid, 'SIGKILL'), ${timeoutMs});
  });`,
  { eval: true },
);

async function run({ args, cwd, env }) {
  const surroundings = new BufferedSurroundings({ cwd: fs.realpathSync(cwd), env });
  const status = await dispatch(args, surroundings);
  const outputs = [surroundings.stdout.bytes, surroundings.stderr.bytes];
  return Buffer.concat([
    Buffer.from(Uint32Array.of(status, ...outputs.map(({ length }) => length)).buffer),
    ...outputs,
  ]);
}

async function serve() {
  for await (const line of createInterface({ input: new Socket({ fd: REQUESTS, writable: false }) })) {
    deadline.postMessage(true);
    const reply = await run(JSON.parse(line));
    deadline.postMessage(false);
    fs.writeFileSync(REPLIES, reply);
  }
  process.exit(0);
}

void serve();
