import { startHttpServer } from '../../test/support/http-server.ts';
import { Sandbox } from '../../test/support/sandbox.ts';
import { runScript } from '../run.ts';
import { provideTools } from '../tools/provide.ts';
import { makeSample } from './sample.ts';
import { describeFetched } from './tally.ts';

const SERVER = 'server';
const CLONE = 'mono';

await runScript(async () => {
  provideTools(['hg']);
  // Ctrl-C ends the command that is running, and that failure removes the sandbox.
  process.on('SIGINT', () => {});
  using box = new Sandbox();
  box.write('home/.hgrc', `${box.read('home/.hgrc')}[remotefilelog]\ndebug = true\n`);

  explain('Making a sample monorepo with hg, in a temporary folder that has its own cache.');
  makeSample(box, SERVER);
  await using server = await startHttpServer(box, SERVER);

  explain('Stock hg serves it. A clone gets every changeset, but only the files that it checks out.');
  show(box, '.', 'shoal', 'clone', server.url, CLONE);
  explain('An update fetches only the files that differ, all at once.');
  show(box, CLONE, 'shoal', 'update', 'tip~2');
  show(box, CLONE, 'shoal', 'cat', 'services/billing/part1.txt');

  await server[Symbol.asyncDispose]();
  explain('The server is now stopped. What was fetched stays in the cache, and stock hg can use the clone.');
  show(box, CLONE, 'shoal', 'update', 'tip');
  show(box, CLONE, 'hg', 'log', '--limit', '3', '--template', '{rev}: {desc}\\n');

  explain('What was fetched, and what was not:');
  console.log(describeFetched(box, SERVER));
});

function explain(text: string): void {
  console.log(`\n# ${text}`);
}

function show(box: Sandbox, cwd: string, program: 'shoal' | 'hg', ...args: string[]): void {
  console.log(`$ ${program} ${args.map((arg) => (/[{\\]/.test(arg) ? `'${arg}'` : arg)).join(' ')}`);
  const { status, stdout, stderr } = program === 'hg' ? box.tryHg(cwd, ...args) : box.tryShoal(cwd, ...args);
  process.stdout.write(stdout + stderr);
  if (status !== 0) throw new Error(status === null ? 'interrupted' : `${program} exited with ${status}`);
}
