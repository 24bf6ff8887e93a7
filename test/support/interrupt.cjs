// Preloaded into shoal to stop it at its Nth change to the disk. STOP is `kill:N` or `full:N`.
// A full disk fails that write and all later ones. Exit code 0 with nothing on stderr means that N was past the end.
const fs = require('node:fs');
const { isMainThread } = require('node:worker_threads');

const [manner, at] = process.env.STOP.split(':');
const calls =
  manner === 'kill' ? ['writeSync', 'fsyncSync', 'renameSync', 'rmSync', 'utimesSync'] : ['writeSync', 'fsyncSync'];
let count = 0;

for (const name of isMainThread ? calls : []) {
  const original = fs[name];
  fs[name] = (...args) => {
    const isOutput = name === 'writeSync' && args[0] <= 2;
    if (isOutput || ++count < Number(at)) return original(...args);
    if (manner === 'kill') process.kill(process.pid, 'SIGKILL');
    throw Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC', syscall: 'write' });
  };
}
