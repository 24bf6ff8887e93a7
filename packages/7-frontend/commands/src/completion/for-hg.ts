/** The commands on which the shells' own completions for hg run. */

import { type Flags, GLOBAL_FLAGS } from '@shoal/arguments';
import { hasUnknownExtension } from '@shoal/config';
import { onlyInHg, pathFromLatin1, ROOT_PATH } from '@shoal/core';
import { declaredBookmarks } from '@shoal/history';
import { LogContext, listBranches, listTags } from '@shoal/inspect';
import {
  type Command,
  type CommandEntry,
  defineCommand,
  folderNamed,
  locateSettings,
  openRepo,
} from '@shoal/invocation';
import { relativePath } from '@shoal/match';
import { CommandNames, hgOnlyFlags, isAskedForHg } from '@shoal/routing';
import { isAdded } from '@shoal/worktree';
import { commandOf } from './candidates.ts';

/** The table of commands holds this one, so it is handed in and not imported. */
export function completeCommand(commands: readonly CommandEntry[]): Command {
  return defineCommand({
    usage: '[-o] [PREFIX]',
    description: 'Lists the commands that start with PREFIX, or the flags of one command.',
    example: 'shoal debugcomplete --options log',
    flags: { options: { short: 'o', help: 'list the flags of this command' } },
    operands: [0, 1],
    async run(invocation, args) {
      const { terminal } = invocation;
      const { config } = locateSettings(invocation);
      const [word = ''] = args.operands;
      const names = CommandNames.of(commands, config);
      const entry = word === '' ? undefined : commandOf(names.candidates(word));
      const forHg = onlyInHg('its own commands');
      const needsHg =
        isAskedForHg(config) || hasUnknownExtension(config) || (args.has('options') && word !== '' && !entry);
      if (needsHg && invocation.goesToHg(forHg)) throw forHg;
      if (args.has('options')) {
        if (word !== '' && !names.find(word)) throw names.unknown(word);
        const flags: Flags = {
          ...GLOBAL_FLAGS,
          ...(await entry?.load())?.command.flags,
          ...hgOnlyFlags(entry?.names[0]),
        };
        for (const [name, { short }] of Object.entries(flags))
          terminal.write(`${short ? `-${short}\n` : ''}--${name}\n`);
      } else {
        const lines = names.startingWith(word).map((group) => (terminal.verbose ? group.join(' ') : group[0]));
        terminal.write(`${lines.sort().join('\n')}\n`);
      }
      return 0;
    },
  });
}

export const nameCommand = defineCommand({
  usage: '[PREFIX]...',
  description: 'Lists the bookmarks, tags and open branches that start with a PREFIX.',
  example: 'shoal debugnamecomplete v6',
  flags: {},
  operands: [0, Infinity],
  async run(invocation, { operands }) {
    const repo = openRepo(invocation);
    const named = [
      ...(await listTags(new LogContext(repo, invocation.context))),
      ...listBranches(repo).filter(({ isClosed }) => !isClosed),
    ];
    const names = new Set([...declaredBookmarks(repo).keys(), ...named.map(({ name }) => name)]);
    const fitting = [...names].filter(
      (name) => operands.length === 0 || operands.some((prefix) => name.startsWith(prefix)),
    );
    invocation.terminal.write(`${repo.config.encoding.toLocal(fitting.sort().join('\n'))}\n`);
    return 0;
  },
});

export const pathCommand = defineCommand({
  usage: '[FLAG]... [PREFIX]...',
  description: 'Lists the tracked files and their folders that start with a PREFIX, up to the next slash.',
  example: 'shoal debugpathcomplete src/ma',
  flags: {
    full: { short: 'f', help: 'list whole paths' },
    normal: { short: 'n', help: 'take files that are neither added nor removed' },
    added: { short: 'a', help: 'take added files' },
    removed: { short: 'r', help: 'take removed files' },
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    const { entries } = repo.dirstate.read();
    const disk = repo.workingCopy.view();
    const takesAll = !args.has('normal') && !args.has('added') && !args.has('removed');
    const found = new Set<string>();
    for (const typed of args.operands.length > 0 ? args.operands : ['.']) {
      const named = folderNamed(invocation, repo, typed) ?? ROOT_PATH;
      const prefix = named !== ROOT_PATH && disk.isFolder(named) ? `${named}/` : named;
      for (const path of entries.keys(pathFromLatin1(prefix.replace(/\/?[^/]*$/, '')))) {
        const entry = path.startsWith(prefix) ? entries.get(path) : undefined;
        if (!entry || !(takesAll || args.has(!entry.tracked ? 'removed' : isAdded(entry) ? 'added' : 'normal')))
          continue;
        const slash = args.has('full') ? -1 : path.indexOf('/', prefix.length);
        found.add(slash < 0 ? path : path.slice(0, slash));
      }
    }
    const shown = [...found].sort().map((path) => relativePath(repo.root, invocation.cwd, pathFromLatin1(path)));
    invocation.terminal.write(`${shown.join('\n')}\n`);
    return 0;
  },
});
