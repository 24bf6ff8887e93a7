// Preloaded into shoal to make something happen at its Nth change to the disk. STOP is `MANNER:N`:
//   kill   the process dies there; a long write gets half of its bytes out first
//   full   that change and all later ones that need space fail; the first gets half of its bytes out
//   wipe   the folder $WIPE is deleted; here reads count too
// In place of N, a pattern stands for the first change that matches it, written as `renameSync FROM TO`.
// With STOP_COUNT, the number of such points is written to that file at exit.
const fs = require('node:fs');
const { isMainThread } = require('node:worker_threads');

const [manner, point] = process.env.STOP.split(':');
let at = Number.isNaN(Number(point)) ? undefined : Number(point);
const LONG_WRITE = 200;
const real = { ...fs };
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
const inWiped = (file) => String(file).startsWith(process.env.WIPE);
const AT_WIPED = Object.fromEntries(
  ['openSync', 'statSync', 'readdirSync', 'renameSync', 'mkdirSync', 'accessSync'].map((name) => [name, inWiped]),
);

let count = 0;
let isInside = false;
for (const [name, counts] of Object.entries(
  isMainThread ? { kill: CHANGES, full: NEED_SPACE, wipe: AT_WIPED }[manner] : {},
)) {
  fs[name] = (...args) => {
    if (isInside || !counts(...args)) return real[name](...args);
    count++;
    if (at === undefined && new RegExp(point).test([name, ...args.filter((arg) => typeof arg === 'string')].join(' ')))
      at = count;
    if (!(count >= at)) return real[name](...args);
    const isFirst = count === at;
    if (manner === 'wipe') {
      isInside = true;
      if (isFirst) real.rmSync(process.env.WIPE, { recursive: true, force: true });
      isInside = false;
      return real[name](...args);
    }
    const [fd, bytes, offset = 0, length = bytes?.length - offset, position] = args;
    if (isFirst && name === 'writeSync' && typeof bytes !== 'string' && (manner === 'full' || length > LONG_WRITE))
      real.writeSync(fd, bytes, offset, length >> 1, position);
    if (manner === 'kill') process.kill(process.pid, 'SIGKILL');
    throw Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC', syscall: 'write' });
  };
}

if (isMainThread && process.env.STOP_COUNT)
  process.on('exit', () => {
    isInside = true;
    real.writeFileSync(process.env.STOP_COUNT, String(count));
  });
