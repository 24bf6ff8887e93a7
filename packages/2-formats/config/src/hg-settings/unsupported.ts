/** The settings that would change what a command does in hg, and that shoal lacks. */
import { OFF, ON, type SettingRule } from './rule.ts';

const COMMITTING = 'commit, import, tag, rebase, pull --rebase, graft, backout, histedit, continue';
const CHECKING_OUT =
  'update, merge, rebase, unshelve, pull --update, pull --rebase, unbundle --update, graft, backout, histedit, strip, bisect, continue, abort';
const MERGING = `${CHECKING_OUT}, resolve`;
const WRITING = `${COMMITTING}, ${CHECKING_OUT}, shelve, pull, push, unbundle, bookmarks, phase`;
const PATCHES = 'diff, export, log --patch, log --stat, tip --patch, incoming --patch, outgoing --patch';
const GRAPHS = 'log --graph, incoming --graph, outgoing --graph';
const CREATING = 'clone, init';
const SERVING_HTTP = 'serve !stdio !cmdserver';

type Details = Pick<SettingRule, 'commands' | 'unless'>;
const handOver = (names: SettingRule['names'], reason: string, details: Details = {}): SettingRule => ({
  verdict: 'handed over',
  names,
  reason,
  ...details,
});
const warn = (names: SettingRule['names'], reason: string, details: Details = {}): SettingRule => ({
  verdict: 'warning',
  names,
  reason,
  ...details,
});
const python = (hooks: string, commands: string) =>
  handOver({ hooks: hooks.replace(/\S+/g, '$& $&.*') }, 'A hook that is written in Python.', {
    commands,
    unless: /^(?!python:)/,
  });

export const UNSUPPORTED_SETTINGS: readonly SettingRule[] = [
  python('precommit pretxncommit commit pretag tag', COMMITTING),
  python('preupdate update', CHECKING_OUT),
  python('prechangegroup pretxnchangegroup changegroup incoming', 'pull, unbundle'),
  python('preoutgoing outgoing', 'push, bundle'),
  python('pretxnopen pretxnclose txnclose txnabort', `${COMMITTING}, pull, unbundle`),
  handOver({ extensions: 'automv' }, 'It records renames by itself.', { commands: 'commit' }),
  handOver({ extensions: 'bookflow' }, 'It guards bookmarks.', { commands: 'commit, bookmarks, branch, pull' }),
  handOver({ extensions: 'beautifygraph' }, 'It draws other graphs.', { commands: GRAPHS }),
  handOver({ extensions: 'win32text' }, 'It converts line ends.', { commands: `${COMMITTING}, ${CHECKING_OUT}` }),
  warn({ extensions: 'journal blackbox remotenames' }, "They keep records, which miss shoal's commands.", {
    commands: WRITING,
  }),
  handOver({ committemplate: '*' }, 'The text that the editor starts with.', {
    commands: 'commit !message !logfile, commit --edit, tag --edit, import --edit',
  }),
  handOver({ diff: 'merge' }, 'A merge is compared with the merge of its parents.', {
    commands: 'diff --change, log --patch',
    unless: OFF,
  }),
  handOver({ experimental: 'extendedheader.index extendedheader.similarity' }, 'More lines in the header of a diff.', {
    commands: PATCHES,
    unless: /^(?:none|0|no|false|off)$/i,
  }),
  handOver({ experimental: 'graphshorten log.topo' }, 'Another layout of graphs.', { commands: GRAPHS, unless: OFF }),
  handOver({ experimental: 'graphstyle.*' }, 'Other characters in graphs.', { commands: GRAPHS }),
  handOver({ experimental: 'archivemetatemplate' }, 'The text of .hg_archival.txt.', { commands: 'archive' }),
  handOver({ experimental: 'bundle-phases' }, 'A bundle carries phases.', { commands: 'bundle', unless: OFF }),
  handOver({ experimental: 'evolution.bundle-obsmarker' }, 'A bundle carries markers.', {
    commands: 'bundle',
    unless: OFF,
  }),
  handOver({ extensions: 'topic' }, 'It counts the heads of each topic.', { commands: 'push, merge' }),
  handOver({ experimental: 'copies.read-from copies.write-to' }, 'Copies are kept in changesets.', {
    commands: `${WRITING}, status --copies, log --copies, diff`,
    unless: /^filelog-only$/,
  }),
  handOver({ experimental: 'copytrace' }, 'A merge follows fewer copies.', { commands: MERGING, unless: ON }),
  handOver({ experimental: 'merge.checkpathconflicts' }, 'A file that meets a folder is a conflict.', {
    commands: MERGING,
    unless: OFF,
  }),
  handOver({ experimental: 'removeemptydirs' }, 'Empty folders stay.', {
    commands: `${CHECKING_OUT}, remove, rename, revert`,
    unless: ON,
  }),
  handOver({ experimental: 'update.atomic-file' }, 'Working files are renamed into place.', {
    commands: CHECKING_OUT,
    unless: OFF,
  }),
  handOver({ 'command-templates': 'pre-merge-tool-output' }, 'Text before each merge tool.', { commands: MERGING }),
  handOver({ rebase: 'store-source' }, 'A rebase does not record its source.', {
    commands: 'rebase, pull --rebase',
    unless: ON,
  }),
  handOver({ ui: 'forcemerge' }, 'A merge tool that overrules all others.', { commands: MERGING }),
  handOver({ ui: 'merge', 'merge-patterns': '*' }, 'The merge tools `:dump`, `:forcedump` and `:tagmerge`.', {
    commands: MERGING,
    unless: /^(?!(?:internal)?:(?:dump|forcedump|tagmerge)$)/,
  }),
  handOver({ 'merge-tools': '*.executable' }, 'A merge tool that is written in Python.', {
    commands: MERGING,
    unless: /^(?!python:)/,
  }),
  handOver({ ui: 'interface.histedit' }, 'The plan is edited on a full screen.', {
    commands: 'histedit !commands',
    unless: /^text$/,
  }),
  handOver({ ui: 'patch' }, 'Another program applies patches.', { commands: 'import' }),
  handOver({ ui: 'formatdebug formatjson timestamp-output' }, 'Other forms of output.', { unless: OFF }),
  handOver({ ui: 'forcecwd' }, 'Paths start at another folder.'),
  handOver({ ui: 'fallbackencoding' }, 'How old text that is not UTF-8 is read.', {
    commands: 'log, annotate, export, heads, parents, tip, summary',
    unless: /^(?:iso-?8859-1|latin-?1)$/i,
  }),
  warn({ experimental: 'editortmpinhg' }, "The editor's file lies in .hg.", {
    commands: 'commit !message !logfile',
    unless: OFF,
  }),
  warn({ experimental: 'nointerrupt' }, 'Ctrl-C is held back. In shoal it is always safe.', {
    commands: WRITING,
    unless: OFF,
  }),
  warn({ experimental: 'remotenames' }, "A record of a server's names.", { commands: 'clone, pull', unless: OFF }),
  warn({ experimental: 'bundle2.pushback' }, 'A server may answer a push with changesets.', {
    commands: 'push',
    unless: OFF,
  }),
  warn({ profiling: 'enabled' }, "Python's profiler. CONTRIBUTING.md says how to profile shoal.", { unless: OFF }),
  warn({ format: 'usestore' }, 'The layout from before 2007.', { commands: CREATING, unless: ON }),
  warn({ format: 'exp-use-* exp-revlogv2*', experimental: 'revlogv2' }, 'Formats that shoal does not write.', {
    commands: CREATING,
    unless: OFF,
  }),
  warn({ server: 'uncompressedallowsecret' }, 'Streams may hold secret changesets.', {
    commands: 'serve !cmdserver',
    unless: OFF,
  }),
  warn(
    { web: 'accesslog certificate errorlog ipv6 prefix view', 'hgweb-paths': '*' },
    'Use the flags of serve, server.view, or a proxy.',
    { commands: SERVING_HTTP, unless: /^(?:-|0|no|false|off|served)$/i },
  ),
  warn({ cmdserver: 'log' }, 'A log of commands.', { commands: 'serve --cmdserver' }),
  warn({ cmdserver: 'shutdown-on-interrupt' }, 'The server outlives Ctrl-C.', {
    commands: 'serve --cmdserver',
    unless: ON,
  }),
];
