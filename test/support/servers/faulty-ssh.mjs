// Stands in for ssh, as the sandbox's script does, but spoils the replies to x_rfl_getfiles.
// FAULT names a JSON file, so that a test can change the fault between commands:
//   { after: N, action: 'drop' }     ends each connection after N blobs; with `once`, later connections are refused
//   { after: N, action: 'stall' }    goes silent after N blobs, and creates FAULT.stalled; deleting FAULT lets it go on
//   { path: P, action: 'forge' }     sends the blob of P with one byte of its contents changed
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import zlib from 'node:zlib';

const { FAULT, SANDBOX } = process.env;
const fault = fs.existsSync(FAULT) ? JSON.parse(fs.readFileSync(FAULT, 'utf8')) : {};
fs.appendFileSync(`${SANDBOX}/connections.log`, 'relay\n');
if (fault.action === 'refuse') {
  console.error('connection refused');
  process.exit(255);
}

const server = spawn('sh', ['-c', process.argv.at(-1)], { cwd: SANDBOX, stdio: ['pipe', 'pipe', 'inherit'] });
let requests;
process.stdin.on('data', (chunk) => {
  const text = chunk.toString('latin1');
  const [, rest] = text.split('x_rfl_getfiles\n');
  requests = requests === undefined ? rest : requests + text;
  server.stdin.write(chunk);
});
process.stdin.on('end', () => process.exit(0));

const send = (bytes) => new Promise((resolve) => process.stdout.write(bytes, resolve));
let pending = Buffer.alloc(0);
// The chunks of a long blob are joined only once all have come.
const waiting = [];
let lacking = 0;
let sent = 0;
for await (const chunk of server.stdout) {
  if (requests === undefined || !fault.action) {
    await send(chunk);
    continue;
  }
  waiting.push(chunk);
  lacking -= chunk.length;
  if (lacking > 0) continue;
  pending = Buffer.concat([pending, ...waiting.splice(0)]);
  for (let start = pending.indexOf('\n') + 1; start > 0; start = pending.indexOf('\n') + 1) {
    const end = start + Number(pending.toString('latin1', 0, start));
    lacking = end - pending.length;
    if (lacking > 0) break;
    const blob = await meddle(pending.subarray(start, end), requests.split('\n')[sent].slice(40));
    await send(Buffer.concat([Buffer.from(`${blob.length}\n`), blob]));
    pending = pending.subarray(end);
    sent++;
  }
}
process.exit(0);

async function meddle(blob, path) {
  if (fault.action === 'forge' && path === fault.path) {
    const bytes = zlib.inflateSync(blob);
    bytes[bytes.indexOf(0) + 1] ^= 1;
    return zlib.deflateSync(bytes);
  }
  if (sent !== fault.after) return blob;
  if (fault.action === 'drop') {
    if (fault.once) fs.writeFileSync(FAULT, JSON.stringify({ action: 'refuse' }));
    await send(Buffer.concat([Buffer.from(`${blob.length}\n`), blob.subarray(0, 5)]));
    process.exit(255);
  }
  fs.writeFileSync(`${FAULT}.stalled`, '');
  while (fs.existsSync(FAULT)) await sleep(20);
  return blob;
}
