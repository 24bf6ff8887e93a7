// Runs commands of the built shoal in this process, for `in-process.ts`.
//
// Each line on fd 3 is a request in JSON. Each reply on fd 4 is the exit code and the lengths of both outputs, as 32-bit
// numbers, and then those outputs. Each line on fd 5 names a session of `serve-in-process.sh`, which runs alongside.
const fs = require('node:fs');
const { Socket } = require('node:net');
const { join } = require('node:path');
const { createInterface } = require('node:readline');
const { setTimeout: sleep } = require('node:timers/promises');
const { Worker } = require('node:worker_threads');

const [REQUESTS, REPLIES, SESSIONS] = [3, 4, 5];
/** With their growing pauses, they take 20 seconds. */
const MOST_TRIES = 200;
const [program, folder, timeoutMs] = process.argv.slice(2);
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

const linesOf = (fd) => createInterface({ input: new Socket({ fd, writable: false }) });

async function runCommand({ args, cwd, env }) {
  const surroundings = new BufferedSurroundings({ cwd: fs.realpathSync(cwd), env });
  const status = await dispatch(args, surroundings);
  const outputs = [surroundings.stdout.bytes, surroundings.stderr.bytes];
  const header = Uint32Array.of(status, ...outputs.map(({ length }) => length));
  return Buffer.concat([Buffer.from(header.buffer), ...outputs]);
}

/** Gives nothing if no reader comes, because the client has ended its ssh already. */
async function openFifo(path, isInput) {
  const flags = (isInput ? fs.constants.O_RDONLY : fs.constants.O_WRONLY) | fs.constants.O_NONBLOCK;
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    try {
      return new Socket({ fd: fs.openSync(path, flags), readable: isInput, writable: !isInput });
    } catch (error) {
      if (error.code !== 'ENXIO') throw error;
      await sleep(1 + tries);
    }
  }
}

async function runSession(session) {
  const fields = (suffix) => fs.readFileSync(`${session}.${suffix}`, 'utf8').split('\0').slice(0, -1);
  const [cwd, ...args] = fields('args');
  const env = Object.fromEntries(fields('env').map((entry) => entry.split(/=(.*)/s, 2)));
  const stopping = new AbortController();
  const streams = await Promise.all(
    ['in', 'out', 'err'].map((suffix) => openFifo(`${session}.${suffix}`, suffix === 'in')),
  );
  for (const stream of streams) stream?.on('error', () => stopping.abort());
  if (streams.includes(undefined)) return streams.map((stream) => stream?.destroy());
  const [input, output, errors] = streams;
  const surroundings = new BufferedSurroundings({ cwd, env, signal: stopping.signal });
  surroundings.stdin.open = () => input;
  surroundings.stdout.open = () => output;
  surroundings.stdout.write = (bytes) => output.write(bytes);
  surroundings.stderr.write = (bytes) => errors.write(bytes);
  fs.writeFileSync(`${session}.status`, `${await dispatch(args, surroundings)}\n`);
  input.destroy();
  for (const stream of [output, errors]) stream.destroySoon();
}

async function serve() {
  linesOf(SESSIONS).on('line', runSession);
  for await (const line of linesOf(REQUESTS)) {
    deadline.postMessage(true);
    const reply = await runCommand(JSON.parse(line));
    deadline.postMessage(false);
    fs.writeFileSync(REPLIES, reply);
  }
}

process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));
void serve().then(() => process.exit(0));
