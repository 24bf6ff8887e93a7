/** `serve --cmdserver`, against hg's own and with python-hglib. */
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { Channels } from '../packages/7-frontend/service-commands/src/serve/channels.ts';
import { plainHg } from './support/hg-program.ts';
import { Sandbox, SHOAL, seeded } from './support/index.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());

const EDITOR_SESSION = `
import io, sys, hglib
hglib.HGPATH = sys.argv[1]
def write(name, text):
    with open(sys.argv[2] + '/' + name, 'w') as file: file.write(text)
with hglib.open(sys.argv[2], 'utf-8', ['ui.username=editor']) as client:
    show = lambda *values: print(*values)
    path = lambda name: (sys.argv[2] + '/' + name).encode()
    show(client.encoding, client.version >= (6, 3), (b'ui', b'username', b'editor') in client.config(b'ui'))
    write('a', 'edited\\n'); write('b', 'new\\n')
    show(client.add(path('b')), client.status(), client.diff(git=True))
    show(client.commit('caf\\xe9'.encode(), date=b'0 0'), client.log(), client.cat([path('a')], rev=b'0'))
    patch = client.export(b'tip')
    show(client.update(b'0'), client.import_(io.BytesIO(patch + b'\\n' * 9000), nocommit=True), client.status())
    client.update(b'0', clean=True); client.remove(path('a')); client.commit(b'removed', date=b'0 0')
    questions = []
    client.merge(cb=lambda output: questions.append(output) or hglib.util.b('c'))
    show(questions, client.status(), client.summary()[b'commit'])
    try: client.update(b'nosuch')
    except hglib.error.CommandError as error: show(error.ret, error.err)
    show(client.rawcommand([b'root', b'--config', b'hooks.pre-root=echo hooked']).split()[0])
`;

const block = (text: string) =>
  Buffer.concat([Buffer.from(new Uint32Array([Buffer.byteLength(text)]).buffer).reverse(), Buffer.from(text)]);
const runCommand = (...words: string[]) => Buffer.concat([Buffer.from('runcommand\n'), block(words.join('\0'))]);
/** Each message as its channel and its bytes. */
function messages(bytes: Buffer) {
  const found = [];
  for (let at = 0; at < bytes.length; at += 5 + bytes.readUInt32BE(at + 1))
    found.push(
      bytes.toString('latin1', at, at + 1) + bytes.toString('latin1', at + 5, at + 5 + bytes.readUInt32BE(at + 1)),
    );
  return found;
}

beforeAll(() => {
  const url = box.initServer('mono');
  box.commit('mono', 'one', { a: 'one\n' }, '-d', '0 0');
  box.shoal('.', 'clone', url, 'clone');
});

test('python-hglib gets from shoal what it gets from hg', () => {
  const [theirs, ours] = [plainHg(), SHOAL].map((program, index) => {
    box.copy('clone', `session${index}`);
    const { status, stdout, stderr } = box.run('hglib-python', ['-c', EDITOR_SESSION, program, `session${index}`]);
    expect(status, stderr).toBe(0);
    return stdout;
  });
  expect(ours).toBe(theirs);
  expect(ours).toContain('What do you want to do?');
});

test('each command sees what others have done, and takes its own repository', () => {
  const input = Buffer.concat([
    runCommand('root'),
    runCommand('root', '-R', 'mono'),
    runCommand('--cwd', 'mono', 'root'),
    Buffer.from('getencoding\n'),
  ]);
  const { status, bytes } = box.runShoal('.', ['serve', '--cmdserver', 'pipe', '-R', 'clone'], { input });
  const roots = ['clone', 'mono', 'mono'].flatMap((name) => [`o${box.path(name)}\n`, 'r\0\0\0\0']);
  expect([status, ...messages(bytes).slice(1)]).toEqual([0, ...roots, 'rutf-8']);
});

test.each([
  [['pipe'], 'frobnicate\n', 'abort: unknown command frobnicate\n'],
  [['pipe'], 'runcommand\n\x7f\0\0\0root', 'abort: the client left in the middle of a request\n'],
  [['pipe', '--config', 'cmdserver.log=-'], '', 'warning: shoal ignores cmdserver.log\n'],
  [['chgunix'], '', "abort: unknown mode chgunix\n(use 'pipe' or 'unix')\n"],
  [['unix'], '', 'abort: no socket path specified with --address\n'],
])('%j with %j says why', (words, input, said) => {
  expect(box.runShoal('clone', ['serve', '--cmdserver', ...words], { input }).stderr).toBe(said);
});

test('a unix socket serves several clients at once, and goes with the server', async () => {
  const { child, output, ended } = box.startShoal('clone', 'serve', '--cmdserver', 'unix', '-a', '../socket');
  await vi.waitUntil(() => output.stdout === 'listening at ../socket\n', { timeout: 60_000 });
  const clients = [0, 1].map(() => net.connect(box.path('socket')));
  await Promise.all(clients.map((client) => once(client, 'readable')));
  for (const client of clients) {
    const received = await client.end(runCommand('cat', 'a')).toArray();
    expect(messages(Buffer.concat(received))).toEqual([
      expect.stringMatching(/^ocapabilities: getencoding runcommand\n/),
      'oone\n',
      'r\0\0\0\0',
    ]);
  }
  child.kill('SIGTERM');
  expect([(await ended).status, fs.existsSync(box.path('socket'))]).toEqual([0, false]);
});

test('requests are read alike however they are cut', () => {
  const lines = fc.array(fc.array(fc.string(), { minLength: 1 }));
  fc.assert(
    fc.property(lines, fc.integer({ min: 1, max: 40 }), (commands, size) => {
      let rest = Buffer.concat(commands.map((words) => runCommand(...words)));
      const read = (into: Buffer) => {
        const count = rest.copy(into, 0, 0, size);
        rest = rest.subarray(count);
        return count;
      };
      const [channels, found] = [new Channels(read, expect.unreachable), []];
      while (channels.nextRequest() === 'runcommand') found.push(String(channels.readBlock()).split('\0'));
      expect(found).toEqual(commands);
    }),
    seeded(),
  );
});
