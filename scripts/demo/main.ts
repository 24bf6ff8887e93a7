import { Sandbox } from '../../test/support/sandbox.ts';
import { startHttpServer } from '../../test/support/servers/http.ts';
import { runScript } from '../run.ts';
import { makeSample } from './sample.ts';
import { describeFetched } from './tally.ts';

const SERVER = 'server';
const CLONE = 'mono';

await runScript(async () => {
  // Ctrl-C ends the command that is running, and that failure removes the sandbox.
  process.on('SIGINT', () => {});
  using box = new Sandbox({ server: 'shoal' });
  box.write('home/.hgrc', `${box.read('home/.hgrc')}[remotefilelog]\ndebug = true\n`);

  explain('Making a sample monorepo, in a temporary folder that has its own cache.');
  makeSample(box, SERVER);
  await using server = await startHttpServer(box, SERVER);

  explain(
    '`shoal serve` serves it, as stock hg could. A clone gets every changeset, but only the files that it checks out.',
  );
  show(box, '.', 'clone', server.url, CLONE);
  explain('An update fetches only the files that differ, all at once.');
  show(box, CLONE, 'update', 'tip~2');
  show(box, CLONE, 'cat', 'services/billing/part1.txt');

  await server[Symbol.asyncDispose]();
  explain('The server is now stopped. What was fetched stays in the cache, and all history is in the clone.');
  show(box, CLONE, 'update', 'tip');
  show(box, CLONE, 'log', '--limit', '3', '--template', '{rev}: {desc}\\n');

  explain('What was fetched, and what was not:');
  console.log(describeFetched(box, SERVER));
});

function explain(text: string): void {
  console.log(`\n# ${text}`);
}

function show(box: Sandbox, cwd: string, ...args: string[]): void {
  console.log(`$ shoal ${args.map((arg) => (/[{\\]/.test(arg) ? `'${arg}'` : arg)).join(' ')}`);
  const { status, stdout, stderr } = box.tryShoal(cwd, ...args);
  process.stdout.write(stdout + stderr);
  if (status !== 0) throw new Error(status === null ? 'interrupted' : `shoal exited with ${status}`);
}
