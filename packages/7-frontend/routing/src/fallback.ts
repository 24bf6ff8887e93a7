import fs from 'node:fs';
import { join, resolve } from 'node:path';
import { type Args, UsageError } from '@shoal/arguments';
import { appliesToCommand, foreignExtensions, unsupportedSettings } from '@shoal/config';
import { isShoalError } from '@shoal/core';
import type { Surroundings, Terminal } from '@shoal/terminal';
import { cloneSourceFeature } from './clone-source.ts';
import { handOver, hgCompletions, installedHg } from './hand-over.ts';
import { hgOnlyFlags } from './hg-flags.ts';
import type { Route } from './route.ts';

/** hg lacks these commands, or means something else by them. Its `clone` would not be shallow. */
const NEVER_HANDED_OVER = /^(?:cache|cacheprocess|clone|completion|daemon|doctor|oplog|redo|smartlog|sparse|undo)$/;

/** shoal's commands need no extension, but hg's do. */
const EXTENSIONS_IN_HG: Readonly<Record<string, readonly string[]>> = {
  abort: ['histedit', 'rebase'],
  absorb: ['absorb'],
  amend: ['amend'],
  censor: ['censor'],
  continue: ['histedit', 'rebase'],
  histedit: ['histedit'],
  pull: ['rebase'],
  rebase: ['rebase'],
  relink: ['relink'],
  split: ['split'],
  strip: ['strip'],
  unamend: ['uncommit'],
  uncommit: ['uncommit'],
};

const HG_MERGE_TOOL = /^(?:internal)?:(?:dump|forcedump|tagmerge)$/;

/** Decides whether one of shoal's own commands needs hg after all. Each method that finds so gives what hg has. */
export class Fallback {
  private readonly name: string;

  constructor(
    private readonly route: Extract<Route, { kind: 'own' }>,
    private readonly surroundings: Surroundings,
    private readonly terminal: Terminal,
  ) {
    this.name = route.entry?.names[0] ?? '';
  }

  /** For a command line that shoal could not parse. */
  extensionFlag(error: unknown): string | undefined {
    const { forHg } = this.route;
    const flag = error instanceof UsageError ? /^option (\S+) not recognized$/.exec(error.message)?.[1] : undefined;
    if (!flag || !forHg || foreignExtensions(forHg.config).length === 0 || !this.ifPossible(`${this.name} ${flag}`))
      return undefined;
    const known = hgCompletions({ ...forHg, words: forHg.earlyFlags }, '--options', this.name);
    return known.some((one) => one.startsWith(flag)) ? `${this.name} ${flag}` : undefined;
  }

  /** What the flags ask for. The command cannot run without it. */
  neededFlag(args: Args): string | undefined {
    const { root, config } = this.route.forHg ?? {};
    const flag = Object.keys(hgOnlyFlags(this.name)).find((name) => args.isGiven(name));
    if (flag) return `${this.name} --${flag}`;
    if (args.has('subrepos') && root && fs.existsSync(join(root, '.hgsub'))) return `${this.name} --subrepos`;
    const tool = args.isGiven('tool') ? args.value('tool') : undefined;
    if (tool && HG_MERGE_TOOL.test(tool)) return `${this.name} --tool ${tool}`;
    const named = args.value('repository');
    if (named === undefined || root !== undefined || !config) return undefined;
    const isBundle =
      /^(?:bundle|union):/.test(named) || fs.statSync(resolve(config.cwd, named), { throwIfNoEntry: false })?.isFile();
    return isBundle ? '-R with a bundle' : undefined;
  }

  /** What the settings, or the source of a clone, ask for. It warns of each that the command will run without. */
  wantedSetting(args: Args): string | undefined {
    const { config } = this.route;
    const ofSource = config && this.name === 'clone' && cloneSourceFeature(args, config);
    if (ofSource && installedHg(config, `clone with ${ofSource}`)) return `clone with ${ofSource}`;
    const found = (config ? unsupportedSettings(config) : []).filter(({ rule }) =>
      appliesToCommand(rule, this.name, (flag) => args.isGiven(flag)),
    );
    const wanted = found.find(({ rule }) => rule.verdict === 'handed over');
    const feature = wanted && this.ifPossible(`${this.name} with ${wanted.key}`);
    if (feature) return feature;
    // A hook is named when its turn comes.
    for (const { key } of found) if (!key.startsWith('hooks.')) this.terminal.warn(`warning: shoal ignores ${key}`);
    return undefined;
  }

  /** For a command that has failed, and has changed nothing. */
  missingFeature(error: unknown): string | undefined {
    if (!isShoalError(error) || !error.hgFeature || this.terminal.hasPrinted) return undefined;
    return error.code !== 'parse' || this.hasExtensions
      ? this.ifPossible(`${this.name} with ${error.hgFeature}`)
      : undefined;
  }

  private get hasExtensions(): boolean {
    return this.route.config !== undefined && foreignExtensions(this.route.config).length > 0;
  }

  /** With `hasStarted`, the command's `pre-` hooks have run, and hg must not run them again. */
  run(feature: string, hasStarted = false): Promise<number> {
    const { forHg } = this.route;
    if (!forHg) throw new UsageError(`${feature.trim()} needs a command`);
    const hooks = hasStarted ? forHg.config.section('hooks') : [];
    const isDone = ({ name, value }: { name: string; value: string }) =>
      name.split('.')[0] === `pre-${this.name}` && !value.startsWith('python:');
    const settings = [
      ...(EXTENSIONS_IN_HG[this.name] ?? []).map((name) => `extensions.${name}=`),
      ...hooks.filter(isDone).map(({ name }) => `hooks.${name}=`),
    ];
    this.terminal.discard();
    const words = forHg.words.filter((word) => this.name !== 'clone' || word !== '--no-shallow');
    return handOver({ ...forHg, words, command: feature, settings }, this.surroundings, this.terminal);
  }

  private ifPossible(feature: string): string | undefined {
    const { config } = this.route;
    return config && !NEVER_HANDED_OVER.test(this.name) && installedHg(config, feature) ? feature : undefined;
  }
}
