/**
 * A login script may print anything before hg starts. So `hello` goes out with a `between` whose reply is known, and
 * the conversation starts after that reply:
 *
 *     <noise>  <length>\n  capabilities: <words>\n  1\n\n
 */
import { type Context, NULL_NODE, ShoalError } from '@shoal/core';
import { type Capabilities, parseCapabilities } from '../protocol/capabilities.ts';
import type { SshCall } from './call.ts';

const MAX_NOISE_LINES = 500;
const CAPABILITIES = 'capabilities:';

/** With `known` capabilities there is no `hello`, which would make the server read its history. */
export async function handshake(sshCall: SshCall, context: Context, known?: Capabilities): Promise<Capabilities> {
  sshCall.resetStderr('warning');
  if (!known) sshCall.send({ name: 'hello' });
  sshCall.send({ name: 'between', args: { pairs: `${NULL_NODE}-${NULL_NODE}` } });
  let capabilities = known;
  let previous = '';
  for (let count = 0; count < MAX_NOISE_LINES; count++) {
    const line = await sshCall.reader.readLine();
    if (capabilities && previous === '1' && line === '') {
      sshCall.resetStderr('status');
      return capabilities;
    }
    if (line.startsWith(CAPABILITIES)) capabilities = parseCapabilities(line.slice(CAPABILITIES.length));
    context.emit({ kind: 'debug', text: `remote: ${line}` });
    previous = line;
  }
  throw new ShoalError('remote', `the server printed ${MAX_NOISE_LINES} lines and no greeting`);
}
