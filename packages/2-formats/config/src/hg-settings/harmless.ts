/** The settings that need no check as a command starts. */
import type { SettingRule } from './rule.ts';

const DIFF_OPTIONS = 'git nobinary nodates noprefix showfunc unified word-diff';
const FIXED_WHEN_CHOOSING = ['git', 'nobinary', 'nodates', 'noprefix', 'word-diff'].map(
  (name) => `commit.interactive.${name} revert.interactive.${name}`,
);
const noEffect = (reason: string, names: SettingRule['names']): SettingRule => ({
  verdict: 'no effect',
  names,
  reason,
});

export const HARMLESS_SETTINGS: readonly SettingRule[] = [
  {
    verdict: 'honoured',
    reason: 'The manual explains them with their subject.',
    names: {
      alias: '*',
      bundle: 'mainreporoot',
      color: '*',
      'command-templates': 'oneline-summary*',
      defaults: '*',
      experimental: 'directaccess directaccess.revnums extra-filter-revs',
      extdata: '*',
      extensions: '*',
      hooks: '*',
      hostfingerprints: '*',
      hostsecurity: '*:ciphers *:fingerprints *:minimumprotocol *:verifycertsfile',
      logtoprocess: 'command commandexception commandfinish',
      'merge-tools': '*',
      pager: 'attend-* pager',
      'partial-merge-tools': '*',
      paths: '*',
      schemes: '*',
      templateconfig: '*',
      templates: '*',
    },
  },
  noEffect('They belong to commands, flags or repositories that go to hg.', {
    blackbox: '*',
    commands: 'show.aliasprefix',
    convert: '*',
    email: '*',
    experimental: `crecordtest evolution.bundle-obsmarker:mandatory
      obsmarkers-exchange-debug server.allow-hidden-access changelog-v2.compute-rank
      copytrace.* merge-track-salvaged worker.repository-upgrade`,
    format: 'use-dirstate-tracked-hint.* use-dirstate-v2.* use-share-safe.*',
    histedit: 'later-commits-first',
    phases: 'checksubrepos',
    share: 'safe-mismatch.*',
    smtp: '*',
    subrepos: '*',
    ui: '_usedassubrepo commitsubrepos debugger',
  }),
  noEffect('hg itself gives them no effect on Unix, or sets them only for its own use.', {
    annotate: DIFF_OPTIONS,
    bookmarks: 'pushing',
    commands: `grep.all-files commit.interactive.showfunc ${FIXED_WHEN_CHOOSING.join(' ')}`,
    remotefilelog: 'strip.includefiles',
    ui: 'slash',
  }),
  noEffect("They tune hg's speed, memory or compression, and change no result.", {
    chgserver: '*',
    cmdserver: 'max-repo-cache',
    experimental: `branch-cache-v3 bundlecomplevel* bundlecompthreads* lfs.worker-enable maxdeltachainspan mmapindexthreshold
      relaxed-block-sync-merge rust.index sparse-read* worker.wdir-get-thread-safe xdiff nointerrupt-interactiveonly`,
    format: 'chunkcachesize manifestcachesize maxchainlen',
    fsmonitor: '*',
    histedit: 'singletransaction',
    rebase: 'singletransaction',
    repack: 'chainorphansbysize',
    rhg: '*',
    rust: '*',
    storage: 'all-slow-path delta-fold-* dirstate-v2.slow-path filelog.* revbranchcache.mmap revlog.*',
    ui: 'signal-safe-lock',
    usage: '*',
    worker: '*',
  }),
  noEffect(
    'They choose how the same changesets travel. shoal agrees that with the other side, and always checks what arrives.',
    {
      experimental: `bundle2-advertise bundle2-output-capture bundle2lazylocking changegroup3 changegroup4 changegroup5
      clientcompressionengines lfs.user-agent narrow server.filesdata.* server.manifestdata.* stream-v3`,
      server: `bookmarks-pushkey-compat bundle1.push bundle1gd.push bundle2.stream compressionengines maxhttpheaderlen
      pullbundle streamunbundle validate zliblevel zstdlevel`,
    },
  ),
  noEffect("They shape hg's web pages, help or progress bar. shoal has no web pages, and help and a bar of its own.", {
    experimental: 'web.full-garbage-collection-rate',
    help: '*',
    progress: 'changedelay debug estimateinterval',
    ui: 'supportcontact textwidth',
    web: `allow-archive allowbz2 allowgz allowzip archivesubrepos baseurl cache collapse comparisoncontext contact csp descend
      description encoding guessmime hidden labels logoimg logourl maxchanges maxfiles maxshortchanges motd name
      refreshinterval server-header static staticurl stripes style templates`,
  }),
  noEffect("They are for testing and debugging hg's own code.", {
    cmdserver: 'max-log-files max-log-size message-encodings track-log',
    debug: '*',
    devel: '*',
    experimental: 'nonnormalparanoidcheck',
    logtoprocess: 'develwarn uiblocked',
    profiling: '*',
    ui: 'logblockedtimes',
    verify: 'skipflags',
  }),
];
