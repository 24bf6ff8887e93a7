import fs from 'node:fs';
import { join } from 'node:path';
import { startServer } from '../../../scripts/server.ts';
import { PROJECT_ROOT } from '../program.ts';
import type { Sandbox } from '../sandbox.ts';
import { makeCertificate } from './http.ts';
import { freePort } from './port.ts';

/** Real nginx with the configuration that the manual ships. The users `ann` and `bob` have the password `secret`. */
export async function startNginx(box: Sandbox, upstreamPort: number) {
  const port = await freePort();
  const { cert, key } = makeCertificate(box, '127.0.0.1');
  const dir = fs.mkdtempSync(box.path('nginx-'));
  fs.writeFileSync(`${dir}/users`, 'ann:{PLAIN}secret\nbob:{PLAIN}secret\n');
  const site = Object.entries({
    '/var/cache/nginx/shoal': `${dir}/cache`,
    '127.0.0.1:8000': `127.0.0.1:${upstreamPort}`,
    'listen 443': `listen 127.0.0.1:${port}`,
    '/etc/ssl/shoal.crt': cert,
    '/etc/ssl/shoal.key': key,
    '/etc/nginx/shoal.htpasswd': `${dir}/users`,
  }).reduce(
    (text, [from, to]) => text.replace(from, to),
    fs.readFileSync(join(PROJECT_ROOT, 'docs/nginx.conf'), 'utf8'),
  );
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${dir}/${kind};`,
  );
  const main = `daemon off; master_process off; pid ${dir}/pid; error_log stderr notice; ${process.getuid?.() === 0 ? 'user root;' : ''}`;
  fs.writeFileSync(`${dir}/conf`, `${main}\nevents {}\nhttp {\naccess_log off;\n${temporary.join('\n')}\n${site}}\n`);
  const server = await startServer(['nginx', '-e', 'stderr', '-c', `${dir}/conf`], {
    log: `${dir}/log`,
    ready: /event method/,
  });
  return {
    urlFor: (user: string) => `https://${user}:secret@127.0.0.1:${port}/`,
    cert,
    log: () => fs.readFileSync(`${dir}/log`, 'utf8'),
    cache: `${dir}/cache`,
    [Symbol.asyncDispose]: () => server[Symbol.asyncDispose](),
  };
}
