import { secondary } from '@shoal/arguments';
import { ShoalError } from '@shoal/core';
import { defineCommand } from '@shoal/invocation';

const HTTP_FLAGS = {
  address: { short: 'a', value: 'ADDR', help: 'listen on this address (default: 127.0.0.1)' },
  port: { short: 'p', value: 'PORT', help: 'listen on this port (default: 8000; 0 takes a free one)' },
  prefix: { value: 'PREFIX', help: 'serve below this path of the URL' },
  accesslog: { short: 'A', value: 'FILE', help: 'add the log to this file instead of printing it' },
  daemon: { short: 'd', help: 'go on in the background' },
  'pid-file': { value: 'FILE', help: 'write the process id to this file' },
  ...secondary({
    errorlog: { short: 'E', value: 'FILE', help: 'also add failed requests to this file' },
    ipv6: { short: '6', help: 'listen on ::1 by default' },
    'print-url': { help: 'print only the URL' },
  }),
} as const;

export const command = defineCommand({
  usage: '[FLAG]... [FOLDER]',
  description:
    'Serves the current repository over http, or FOLDER and the repositories below it, to shoal and to stock hg. A ' +
    'repository needs remotefilelog.server to serve shallow clones, and web.allow-push to take pushes. SIGTERM or Ctrl-C ' +
    'stops it once the requests under way have ended.\n\n' +
    'With --stdio it serves one client over ssh. Clients run that themselves, given --remotecmd shoal. ' +
    "With --cmdserver it speaks hg's command server protocol.",
  example: 'shoal serve --config remotefilelog.server=true /srv/hg',
  flags: {
    ...HTTP_FLAGS,
    stdio: { help: 'talk to one client on standard input and output' },
    cmdserver: { value: 'MODE', help: "run commands for an editor, over a 'pipe' or a 'unix' socket at --address" },
  },
  operands: [0, 1],
  needsOwnProcess: true,
  async run(invocation, args) {
    if (args.value('cmdserver')) {
      for (const name of ['stdio', 'port', 'prefix', 'accesslog', 'errorlog', 'ipv6', 'print-url'] as const)
        args.refuseTogether('cmdserver', name);
      if (args.operands.length > 0) throw new ShoalError('input', '--cmdserver takes its repository from -R');
      return (await import('./serve/cmdserver.ts')).runCmdserver(invocation, args);
    }
    if (!args.has('stdio')) return (await import('./serve/http.ts')).runHttp(invocation, args);
    for (const name of [
      'address',
      'port',
      'prefix',
      'accesslog',
      'errorlog',
      'ipv6',
      'print-url',
      'daemon',
      'pid-file',
    ] as const)
      args.refuseTogether('stdio', name);
    if (args.operands.length > 0) throw new ShoalError('input', '--stdio serves the one repository that -R names');
    return (await import('./serve/stdio.ts')).runStdio(invocation);
  },
});
