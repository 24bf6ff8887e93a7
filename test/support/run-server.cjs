// Runs programs, or commands of the built shoal, for `run.ts`.
//
// Requests come on fd 3 and replies go to fd 4, each as a 32-bit length and a value from `v8.serialize`. Each line on fd 5
// names a session of `serve-in-process.sh`, which runs alongside.
const { fork, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { Socket } = require('node:net');
const { join } = require('node:path');
const { createInterface } = require('node:readline');
const { setTimeout: sleep } = require('node:timers/promises');
const { deserialize, serialize } = require('node:v8');
const { Worker } = require('node:worker_threads');

const [REQUESTS, REPLIES, SESSIONS] = [3, 4, 5];
const LENGTH_SIZE = 4;
/** With their growing pauses, they take 20 seconds. */
const MOST_TRIES = 200;
const [shoal, folder, timeoutMs, kind] = process.argv.slice(2);

const loadShoal = () => require('./in-process.cjs');

/** It has a thread of its own, so that it also ends a command that never stops computing. */
const DEADLINE = `let timer;
  require('node:worker_threads').parentPort.on('message', (isRunning) => {
    clearTimeout(timer);
    if (isRunning) timer = setTimeout(() => process.kill(process.pid, 'SIGKILL'), ${timeoutMs});
  });`;
let deadline;

function runProgram({ program, args, ...options }) {
  const limits = { maxBuffer: 1 << 30, timeout: Number(timeoutMs) };
  const { error, status, stdout, stderr } = spawnSync(program, args, { ...options, ...limits });
  return { error: error?.message, status, stdout, stderr };
}

async function runCommand({ args, cwd, env }) {
  const { bufferedSurroundings, dispatch } = loadShoal();
  const surroundings = bufferedSurroundings({ cwd: fs.realpathSync(cwd), env });
  deadline ??= new Worker(DEADLINE, { eval: true });
  deadline.postMessage(true);
  const status = await dispatch(args, surroundings);
  deadline.postMessage(false);
  return { status, stdout: surroundings.written('stdout'), stderr: surroundings.written('stderr') };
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
  const { bufferedSurroundings, dispatch } = loadShoal();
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
  const surroundings = bufferedSurroundings({ cwd, env, signal: stopping.signal });
  surroundings.openStreams = () => ({ input, output });
  surroundings.stdout.write = (bytes) => output.write(bytes);
  surroundings.stderr.write = (bytes) => errors.write(bytes);
  fs.writeFileSync(`${session}.status`, `${await dispatch(args, surroundings)}\n`);
  input.destroy();
  for (const stream of [output, errors]) stream.destroySoon();
}

/** Does the daemon's part for a command server that all the sandboxes of one test worker share. */
function keepCommandServer() {
  const server = fork(join(shoal, '../server.cjs'), [folder], { stdio: 'ignore' });
  server.on('message', (report) => report.crash && console.error(report.crash));
  server.on('exit', () => {
    for (const name of fs.readdirSync(folder))
      if (name.endsWith(`-${server.pid}`)) fs.rmSync(join(folder, name), { recursive: true, force: true });
    keepCommandServer();
  });
}

async function serve() {
  if (kind === 'commands') keepCommandServer();
  createInterface({ input: new Socket({ fd: SESSIONS, writable: false }) }).on('line', runSession);
  let request = Buffer.alloc(0);
  // The next request comes only after the reply to this one.
  for await (const chunk of new Socket({ fd: REQUESTS, writable: false })) {
    request = Buffer.concat([request, chunk]);
    if (request.length < LENGTH_SIZE || request.length < LENGTH_SIZE + request.readUInt32BE()) continue;
    const call = deserialize(request.subarray(LENGTH_SIZE));
    request = Buffer.alloc(0);
    const reply = Buffer.concat([
      Buffer.alloc(LENGTH_SIZE),
      serialize(await (call.program ? runProgram : runCommand)(call)),
    ]);
    reply.writeUInt32BE(reply.length - LENGTH_SIZE);
    fs.writeFileSync(REPLIES, reply);
  }
}

process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));
void serve().then(() => process.exit(0));
