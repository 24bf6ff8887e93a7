/** Mercurial's own commands. A prefix must mean the same to shoal as to hg, whether or not shoal has the command. */
const CORE = `abort add addremove annotate archive backout bisect bookmarks branch branches bundle cat clone commit config
continue copy diff export files forget graft grep heads help identify import incoming init locate log manifest merge
outgoing parents paths phase pull purge push recover remove rename resolve revert rollback root serve shelve status
summary tag tags tip unbundle unshelve update verify version`;

/** Each follows `debug`. */
const DEBUG = `-delta-find -repair-issue6528 -revlog-index -revlog-stats ancestor antivirusrunning applystreamclonebundle
backupbundle builddag bundle capabilities changedfiles checkstate color commands complete createstreamclonebundle dag data
date deltachain dirstate dirstateignorepatternshash discovery download extensions fileset format fsinfo getbundle ignore
index indexdot indexstats known locks manifestfulltextcache mergestate nodemap obsolete p1copies p2copies pathcopies peer
pickmergetool pushkey pvec rebuilddirstate rebuildfncache rebuildstate rename requires revlog revlogindex revspec serve
setparents shell sidedata ssl state strip sub successorssets tagscache template uigetpass uiprompt updatecaches
upgraderepo walk whyunstable wireargs wireproto`;

/** From extensions that come with hg. Where one is not enabled, hg says how to enable it. */
const BUNDLED =
  'absorb amend censor convert email extdiff fetch fix histedit relink share split strip tracked transplant unamend uncommit unshare';

const TOPICS = `bundlespec color dates diffs environment extensions filesets flags glossary hgignore hgrc merge-tools pager
patterns phases revisions revsets scripting templates templating urls`;

/** Commands that stock hg lacks. */
const SHOAL_ONLY =
  'cache cacheprocess completion daemon doctor fold next oplog prev previous redo restack sl smartlog undo';

const words = (text: string) => text.split(/\s+/).filter(Boolean);

export function hgCommands(): string[] {
  return [...words(`${CORE} ${BUNDLED}`), ...words(DEBUG).map((name) => `debug${name}`)];
}

export function isOptionalInHg(name: string): boolean {
  return words(BUNDLED).includes(name);
}

export function isHgTopic(word: string): boolean {
  return words(TOPICS).includes(word);
}

/** An abbreviation means a low-priority command only if it fits no other. So `d` is `diff`, not `daemon` or `debugconfig`. */
export function isLowPriority(name: string): boolean {
  return name.startsWith('debug') || words(`${BUNDLED} ${SHOAL_ONLY}`).includes(name);
}
