/**
 * The limit on this machine: it only inflates, hashes and writes the files of a checkout, on all cores.
 *
 *     node loop.cjs INPUT FOLDER
 */
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const { availableParallelism } = require('node:os');
const { isMainThread, Worker, workerData } = require('node:worker_threads');
const zlib = require('node:zlib');

const [input, folder] = isMainThread ? process.argv.slice(2) : workerData.args;
const { folders, batches } = JSON.parse(fs.readFileSync(`${input}/index.json`, 'utf8'));

if (isMainThread) {
  for (const path of ['', ...folders]) fs.mkdirSync(`${folder}/${path}`);
  const next = new Int32Array(new SharedArrayBuffer(4));
  for (let count = availableParallelism(); count > 1; count--)
    new Worker(__filename, { workerData: { args: [input, folder], next } });
  work(next);
} else work(workerData.next);

function work(next) {
  const data = fs.openSync(`${input}/data`, 'r');
  for (let batch = batches[Atomics.add(next, 0, 1)]; batch; batch = batches[Atomics.add(next, 0, 1)]) {
    const bytes = Buffer.allocUnsafe(batch.length);
    fs.readSync(data, bytes, 0, batch.length, batch.offset);
    let at = 0;
    for (const [path, flag, length, size, hash] of batch.files) {
      const contents = zlib.inflateSync(bytes.subarray(at, at + length), { chunkSize: Math.max(size + 1, 64) });
      at += length;
      if (createHash('sha1').update(contents).digest('hex') !== hash) throw new Error(`${path} has another hash`);
      if (flag === 'l') fs.symlinkSync(contents, `${folder}/${path}`);
      else fs.writeFileSync(`${folder}/${path}`, contents, { mode: flag === 'x' ? 0o777 : 0o666 });
    }
  }
}
