/** Loads a command's settings for use in the daemon. They are read anew for each request and each job. */
import { hash } from 'node:crypto';
import { type Config, loadConfig } from '@shoal/config';
import type { RemoteUrl } from '@shoal/wire';
import { BUNDLE_FILES } from './install.ts';
import type { CallingCommand } from './requests.ts';

const OPENSSH = /^(?:\S*\/)?ssh(?=\s|$)/;

const CONNECTION_SECTIONS = ['auth', 'hostfingerprints', 'hostsecurity', 'http', 'http_proxy', 'sshenv', 'web'];
const CONNECTION_SETTINGS = [
  'remotefilelog.batchsize',
  'remotefilelog.getfilesstep',
  'remotefilelog.getfilestype',
  'shoal.timeout',
  'ui.remotecmd',
  'ui.ssh',
] as const;
/** These variables only tell one shell or terminal from another. Any other variable may affect `ui.ssh`. */
const INCIDENTAL_VARIABLE =
  /^(_|PWD|OLDPWD|SHLVL|COLUMNS|LINES|WINDOWID|WINDOW|STY|GPG_TTY|SSH_(TTY|CLIENT|CONNECTION))$|TERM|^(TMUX|KITTY|KONSOLE|VSCODE|XDG_SESSION)/;

export function configOf({ root, cwd, env, overrides }: CallingCommand): Config {
  // With no terminal, ssh would open a window to ask for a password. Before OpenSSH 8.4, only `DISPLAY` makes it run the
  // program that is named here, and without one it sends an empty password.
  const noPrompts = {
    SSH_ASKPASS: BUNDLE_FILES.askpassFile,
    SSH_ASKPASS_REQUIRE: 'force',
    DISPLAY: env.DISPLAY || 'none',
  };
  // The command has already shown any warning.
  const config = loadConfig({ cwd, env: { ...env, ...noPrompts }, overrides }, () => {}).withRepository(root);
  const ssh = config.get('ui.ssh');
  return config.withOverrides([
    ...Object.entries(noPrompts).flatMap(([name, value]) =>
      name.startsWith('SSH_') && config.raw('sshenv', name) !== undefined ? `sshenv.${name}=${value}` : [],
    ),
    // Batch mode keeps this ssh from even starting a login by password. It does not reach the ssh for a jump host.
    ...(OPENSSH.test(ssh) ? [`ui.ssh=${ssh.replace(OPENSSH, '$& -oBatchMode=yes')}`] : []),
  ]);
}

/** Equal for two commands that reach a server in the same way, so that one may wait for the other's fetch. */
export function serverAccessIdOf(url: RemoteUrl, config: Config): string {
  const sections = CONNECTION_SECTIONS.map((section) =>
    config.section(section).map(({ name, value }) => [name, value]),
  );
  const settings = CONNECTION_SETTINGS.map((name) => config.get(name));
  return digest([url.address, url.user, url.password, sections, settings, config.env.SSH_AUTH_SOCK]);
}

/** Equal for two commands that would open identical connections, so that one may reuse the other's. */
export function connectionIdOf(url: RemoteUrl, config: Config): string {
  const variables = Object.entries(config.env).filter(([name]) => !INCIDENTAL_VARIABLE.test(name));
  return digest([serverAccessIdOf(url, config), variables.sort()]);
}

function digest(value: unknown): string {
  return hash('sha256', JSON.stringify(value));
}
