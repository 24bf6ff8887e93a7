import { decodeText, encodeText } from '@shoal/core';
import { withoutErrorNumbers } from './hg-version.ts';
import type { Sandbox } from './sandbox.ts';

const FRAME_HEADER_SIZE = 5;

/** Runs many commands in one real `hg`, through its command server. Each starts in the sandbox's top folder. */
export function hgBatch(box: Sandbox, commands: string[][], env: Record<string, string> = {}) {
  const requests = commands.flatMap((args) => {
    const body = encodeText(args.join('\0'));
    const length = Buffer.alloc(4);
    length.writeUInt32BE(body.length);
    return [Buffer.from('runcommand\n'), length, body];
  });
  const { bytes, stderr } = box.run('hg', ['serve', '--cmdserver', 'pipe'], { input: Buffer.concat(requests), env });

  const results = [];
  let output = { stdout: '', stderr: '' };
  // The first frame is a greeting.
  for (let at = FRAME_HEADER_SIZE + bytes.readUInt32BE(1); at < bytes.length; ) {
    const channel = bytes.toString('latin1', at, at + 1);
    const end = at + FRAME_HEADER_SIZE + bytes.readUInt32BE(at + 1);
    const data = bytes.subarray(at + FRAME_HEADER_SIZE, end);
    if (channel === 'r') {
      results.push({ stdout: output.stdout, stderr: withoutErrorNumbers(output.stderr), status: data.readInt32BE() });
      output = { stdout: '', stderr: '' };
    } else {
      output[channel === 'o' ? 'stdout' : 'stderr'] += decodeText(data);
    }
    at = end;
  }
  if (results.length < commands.length)
    throw new Error(`hg died on ${commands[results.length]}\n${stderr.slice(-1000)}`);
  return results;
}

/** Maps `questions` inside a real `hg`, through the Python function `answer` that `code` defines. */
export function askHg(box: Sandbox, code: string, questions: unknown[], env: Record<string, string> = {}) {
  const setUp = 'def uisetup(ui):\n    sys.stderr.write(json.dumps([answer(q) for q in json.load(sys.stdin)]))';
  box.write('oracle.py', `import json, sys, warnings\nwarnings.simplefilter('ignore')\n${code}\n${setUp}\n`);
  const args = ['--config', 'extensions.oracle=oracle.py', 'version', '-q'];
  const options = { input: JSON.stringify(questions), env };
  return JSON.parse(box.run('hg', args, options).stderr);
}

/** All that two repositories with the same history agree on, as hg reads it. */
export function historyOf(box: Sandbox, repo: string) {
  return box.hg(repo, 'log', '-T', '{node} {phase} {branch} {bookmarks} {tags}\n');
}

/** With remotefilelog loaded, `hg verify` does not look at files. */
export const NO_EXTENSIONS = { HGRCPATH: '' };
