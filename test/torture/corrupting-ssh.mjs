// Stands in for ssh, and spoils what the server sends. CORRUPTION is `MANNER:OFFSET`, and holds for the first connection:
//   cut        the connection breaks there      truncate   the server seems to end its reply there
//   stall      nothing more comes               flip       that byte is changed
// With BYTE_COUNT, the number of bytes is written to that file.
import { spawn } from 'node:child_process';
import fs from 'node:fs';

const { CORRUPTION, BYTE_COUNT, SANDBOX } = process.env;
const mark = `${SANDBOX}/run/corrupted`;
const [manner, offset] = fs.existsSync(mark) ? [] : CORRUPTION.split(':');
fs.writeFileSync(mark, '');
const server = spawn(`${SANDBOX}/fake-ssh`, process.argv.slice(2), { stdio: ['inherit', 'pipe', 'inherit'] });
process.on('SIGTERM', () => {
  server.kill();
  process.exit(1);
});

let sent = 0;
for await (const chunk of server.stdout) {
  const at = Number(offset) - 1 - sent;
  sent += chunk.length;
  if (BYTE_COUNT && manner) fs.writeFileSync(BYTE_COUNT, String(sent));
  const isHere = at >= 0 && at < chunk.length;
  if (isHere && manner === 'flip') chunk[at] ^= 1 << (offset % 8);
  if (manner === 'stall' && at < 0) continue;
  await new Promise((resolve) =>
    process.stdout.write(isHere && manner !== 'flip' ? chunk.subarray(0, at) : chunk, resolve),
  );
  if (!isHere || manner === 'flip' || manner === 'stall') continue;
  server.kill();
  process.exit(manner === 'cut' ? 255 : 0);
}
