/** A tool that the tests, the demo or the benchmark run, and how to get it when the machine lacks it. */
export interface Tool {
  /** A shell command that succeeds only when the whole tool works. */
  readonly probe: string;
  readonly debianPackages: readonly string[];
  /** Dependencies that are unpacked with it even when the machine has them, since they only work as a set. */
  readonly bundles?: RegExp;
  /** The end of each program's wrapper script. `$root` is the folder that the packages are unpacked in. */
  readonly programs: Readonly<Record<string, string>>;
  /** The Python package that has the same programs, for a machine without apt. */
  readonly pipPackage?: string;
}

function exec(file: string): string {
  return `exec "$root/${file}" "$@"`;
}

// Python finds its library beside its own file, and -I keeps the user's modules out. hg runs itself again as $HG.
const HG = `export HG="$0"
exec "$root/usr/bin/python3" -I "$root/usr/bin/hg" "$@"`;

// Run by root, sshd wants the account that installing it would create. Since 9.8 it is split into several programs.
const SSHD = `if [ "$(id -u)" = 0 ] && ! id sshd >/dev/null 2>&1; then
  export LD_PRELOAD=libnss_wrapper.so NSS_WRAPPER_PASSWD="$root/passwd" NSS_WRAPPER_GROUP=/etc/group
  [ -f "$root/passwd" ] || printf '%s\\n' "root:x:0:0::/:/bin/sh" "sshd:x:65534:65534::/:/bin/false" >"$root/passwd"
fi
parts=$root/usr/lib/openssh
[ ! -x "$parts/sshd-session" ] || set -- -o "SshdSessionPath=\\"$parts/sshd-session\\"" "$@"
[ ! -x "$parts/sshd-auth" ] || set -- -o "SshdAuthPath=\\"$parts/sshd-auth\\"" "$@"
${exec('usr/sbin/sshd')}`;

const OPENSSL = `export OPENSSL_CONF="\${OPENSSL_CONF:-$root/etc/ssl/openssl.cnf}"
${exec('usr/bin/openssl')}`;

const GIT_PATHS = 'export GIT_EXEC_PATH="$root/usr/lib/git-core" GIT_TEMPLATE_DIR="$root/usr/share/git-core/templates"';

export const TOOLS = {
  hg: {
    probe: 'HGRCPATH= hg version --verbose --config extensions.remotefilelog= | grep remotefilelog',
    debianPackages: ['mercurial'],
    bundles: /^(mercurial|python3|libpython3)/,
    programs: { hg: HG, chg: exec('usr/bin/chg') },
    pipPackage: 'mercurial',
  },
  evolve: {
    probe: 'HGRCPATH= evolve-hg version --verbose --config extensions.evolve= | grep -w evolve',
    debianPackages: ['mercurial', 'mercurial-evolve'],
    bundles: /^(mercurial|python3|libpython3)/,
    programs: { 'evolve-hg': HG },
  },
  hglib: {
    probe: "hglib-python -c 'import hglib'",
    debianPackages: ['python3-hglib'],
    bundles: /^(python3|libpython3)/,
    programs: { 'hglib-python': 'exec "$root/usr/bin/python3" -I "$@"' },
  },
  'setuptools-scm': {
    probe: "scm-python -c 'import setuptools_scm'",
    debianPackages: ['python3-setuptools-scm'],
    bundles: /^(python3|libpython3)/,
    programs: { 'scm-python': 'exec "$root/usr/bin/python3" -I "$@"' },
  },
  'hg-completion': {
    probe: 'hg-bash-completion | grep debugcomplete',
    debianPackages: ['mercurial-common'],
    bundles: /^mercurial/,
    programs: { 'hg-bash-completion': 'exec cat "$root/usr/share/bash-completion/completions/hg"' },
  },
  ssh: {
    probe: 'ssh -V && command -v ssh-keygen',
    debianPackages: ['openssh-client'],
    programs: { ssh: exec('usr/bin/ssh'), 'ssh-keygen': exec('usr/bin/ssh-keygen') },
  },
  sshd: {
    // An old sshd has no -V, and gives its version with the complaint.
    probe: 'sshd -V 2>&1 | grep OpenSSH',
    debianPackages: ['openssh-server', 'libnss-wrapper'],
    programs: { sshd: SSHD },
  },
  openssl: { probe: 'openssl version', debianPackages: ['openssl'], programs: { openssl: OPENSSL } },
  git: {
    probe: 'git --version',
    debianPackages: ['git'],
    programs: {
      git: `${GIT_PATHS}\n${exec('usr/bin/git')}`,
      'git-upload-pack': `${GIT_PATHS}\n${exec('usr/bin/git-upload-pack')}`,
    },
  },
  // Through env, since some shells have a `time` of their own.
  time: { probe: 'env time --format=%M true', debianPackages: ['time'], programs: { time: exec('usr/bin/time') } },
  script: { probe: 'script --version', debianPackages: ['bsdutils'], programs: { script: exec('usr/bin/script') } },
  ps: { probe: 'ps -p $$', debianPackages: ['procps'], programs: { ps: exec('bin/ps') } },
  nginx: { probe: 'nginx -v', debianPackages: ['nginx'], programs: { nginx: exec('usr/sbin/nginx') } },
  redis: {
    probe: 'redis-server --version && redis-cli --version',
    debianPackages: ['redis-server'],
    bundles: /^redis/,
    programs: { 'redis-server': exec('usr/bin/redis-server'), 'redis-cli': exec('usr/bin/redis-cli') },
  },
  xz: { probe: 'xz --version', debianPackages: ['xz-utils'], programs: { xz: exec('usr/bin/xz') } },
} satisfies Record<string, Tool>;

export type ToolName = keyof typeof TOOLS;
