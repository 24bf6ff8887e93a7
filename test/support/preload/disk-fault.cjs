// Preloaded into shoal, or called by a test, to make something happen at the Nth change to the disk. STOP is `MANNER:N`:
//   kill    the process dies there; a long write gets half of its bytes out first
//   full    that change and all later ones that need space fail; the first gets half of its bytes out
//   wipe    the folder $WIPE is deleted; here reads count too
//   crash   the worker thread ends there, and its process goes on; here reads count too
// In place of N, a pattern stands for the first change that matches it, written as `renameSync FROM TO`.
// The file $STOP_COUNT grows by a byte at each such point, in whatever thread or process. Deleting it ends the fault.
// With that file, STOP_IN says whose points count:
//   command   the main thread's, which is the default
//   workers   those of the command's worker threads
//   daemon    those of the daemon and of its repacks and gcs, on any thread
//   server    those of `shoal serve`, which otherwise is on another machine and is left alone
// A full disk is full for all that share it.
// With STOP=count:kill-command,crash-workers nothing happens, and each such fault's points go to $STOP_COUNT.kill-command.
const fs = require('node:fs');
const { getEnvironmentData, isMainThread, setEnvironmentData } = require('node:worker_threads');

const LONG_WRITE = 200;
const real = { ...fs };

function programOf([, script = '', ...args]) {
  if (script.endsWith('daemon.cjs')) return 'daemon';
  if (args.includes('serve')) return 'server';
  return args[0] === 'daemon' ? 'control' : 'command';
}
// A worker has other arguments than its process.
if (isMainThread) setEnvironmentData('program', programOf(process.argv));
const program = getEnvironmentData('program');
const place = program === 'command' && !isMainThread ? 'workers' : program;
const creates = (file, flags) => (/[wa]/.test(flags) || (flags & fs.constants.O_CREAT) !== 0) && !real.existsSync(file);
const NEED_SPACE = {
  writeSync: (fd) => fd > 2,
  fsyncSync: () => true,
  openSync: creates,
  writeFileSync: (_, data) => typeof data === 'string',
  mkdirSync: (folder) => !real.existsSync(folder),
  symlinkSync: () => true,
  linkSync: () => true,
  copyFileSync: () => true,
};
const always = (...names) => Object.fromEntries(names.map((name) => [name, () => true]));
const CHANGES = {
  ...NEED_SPACE,
  ...always('renameSync', 'unlinkSync', 'rmdirSync', 'ftruncateSync', 'truncateSync', 'chmodSync', 'utimesSync'),
  rmSync: (file) => real.lstatSync(file, { throwIfNoEntry: false }) !== undefined,
};
/** Counts for this thread alone. */
function ownTally() {
  let [count, hasStruck] = [0, false];
  return {
    isLifted: () => false,
    add: () => ++count,
    hasStruck: () => hasStruck,
    strike() {
      hasStruck = true;
      return true;
    },
  };
}

/** Counts together with other threads and processes, of which only one strikes. */
function sharedTally(file) {
  const fd = real.openSync(file, fs.constants.O_WRONLY | fs.constants.O_APPEND);
  return {
    isLifted: () => real.fstatSync(fd).nlink === 0,
    add: () => real.writeSync(fd, '.') && real.fstatSync(fd).size,
    hasStruck: () => real.existsSync(`${file}.struck`),
    strike() {
      try {
        real.closeSync(real.openSync(`${file}.struck`, 'wx'));
        return true;
      } catch {
        return false;
      }
    },
  };
}

/** `settings` are the variables above. Disposal ends the fault. */
function injectDiskFault(settings) {
  const { STOP, STOP_COUNT, STOP_IN = 'command', WIPE } = settings;
  const [manner, point] = STOP.split(':');
  const pattern = Number.isNaN(Number(point)) ? new RegExp(point) : undefined;
  const isCounted = STOP_IN === place;
  const sharesDisk = STOP_COUNT && program !== 'control' && (program === 'server') === (STOP_IN === 'server');

  const inWiped = (file) => String(file).startsWith(WIPE);
  const AT_WIPED = Object.fromEntries(
    ['openSync', 'statSync', 'readdirSync', 'renameSync', 'mkdirSync', 'accessSync'].map((name) => [name, inWiped]),
  );
  const AT_WORK = { ...CHANGES, openSync: (file, flags) => inWiped(file) || creates(file, flags) };
  const POINTS = { kill: CHANGES, full: NEED_SPACE, wipe: AT_WIPED, crash: isMainThread ? {} : AT_WORK };

  let isInside = false;

  function wipe() {
    isInside = true;
    // Others may be writing there, so it goes in one step.
    if (real.existsSync(WIPE)) real.renameSync(WIPE, `${WIPE}-wiped`);
    real.rmSync(`${WIPE}-wiped`, { recursive: true, force: true, maxRetries: 5 });
    isInside = false;
  }

  function applyFault(tally, name, args) {
    let isFirst = false;
    if (isCounted) {
      const count = tally.add();
      const isDue = pattern?.test([name, ...args.filter((arg) => typeof arg === 'string')].join(' ')) ?? count >= point;
      isFirst = isDue && !tally.hasStruck() && tally.strike();
    }
    if (!isFirst && !(manner === 'full' && tally.hasStruck())) return;
    if (manner === 'wipe') return wipe();
    const [fd, bytes, offset = 0, length = bytes?.length - offset, position] = args;
    if (isFirst && name === 'writeSync' && typeof bytes !== 'string' && (manner === 'full' || length > LONG_WRITE))
      real.writeSync(fd, bytes, offset, length >> 1, position);
    if (manner === 'kill') process.kill(process.pid, 'SIGKILL');
    if (manner === 'crash') process.exit(1);
    throw Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC', syscall: 'write' });
  }

  /** Calls `act` before each call of `node:fs` that is a point of such a fault. */
  function atPoints(faultManner, act) {
    for (const [name, isPoint] of Object.entries(POINTS[faultManner])) {
      const next = fs[name];
      fs[name] = (...args) => {
        if (!isInside && isPoint(...args)) act(name, args);
        return next(...args);
      };
    }
  }

  if (manner === 'count') {
    for (const fault of point.split(',').filter((fault) => fault.endsWith(`-${place}`))) {
      const fd = real.openSync(`${STOP_COUNT}.${fault}`, 'a');
      atPoints(fault.split('-')[0], () => real.writeSync(fd, '.'));
    }
  } else if ((isCounted || (manner === 'full' && sharesDisk)) && (!STOP_COUNT || real.existsSync(STOP_COUNT))) {
    const tally = STOP_COUNT ? sharedTally(STOP_COUNT) : ownTally();
    atPoints(manner, (name, args) => tally.isLifted() || applyFault(tally, name, args));
  }

  return {
    [Symbol.dispose]() {
      for (const name of Object.keys(POINTS[manner] ?? {})) fs[name] = real[name];
    },
  };
}

if (process.env.STOP) injectDiskFault(process.env);
module.exports = { injectDiskFault };
