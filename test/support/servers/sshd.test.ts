import { once } from 'node:events';
import net from 'node:net';
import { expect, test } from 'vitest';
import { Sandbox } from '../sandbox.ts';
import { startSshd } from './sshd.ts';

test('a real sshd serves a shallow clone with the given hgrc, until it is disposed', async () => {
  using box = new Sandbox();
  box.initServer('server');
  box.commit('server', 'first', { 'a.txt': 'one\n' });
  let port = 0;
  {
    await using sshd = await startSshd(box.hgrc);
    box.hg('.', 'clone', '--shallow', '--ssh', sshd.ssh, sshd.url + box.path('server'), 'clone');
    expect(box.read('clone/a.txt')).toBe('one\n');
    expect(box.hg('clone', 'debugrequirements')).toContain('exp-remotefilelog-repo-req-1');

    expect(box.run('sh', ['-c', `${sshd.ssh} ${sshd.url} 'echo $HOME'`]).stdout).toContain('shoal-sshd-');
    port = Number(new URL(sshd.url).port);
  }
  await expect(once(net.connect(port, '127.0.0.1'), 'connect')).rejects.toThrow('ECONNREFUSED');
});
