import fs from 'node:fs';
import { resolve } from 'node:path';
import type { Config } from '@shoal/config';
import { decodeUserFile, onlyInHg, type Rev, ShoalError } from '@shoal/core';
import {
  Concatenation,
  compareText,
  compileTemplate,
  dictOf,
  joined,
  parseStringPattern,
  type Template,
  TemplateCollection,
  type TemplateDefinitions,
  TemplateItem,
  type TemplateValue,
  toLabeledText,
} from '@shoal/query';
import type { DiffOptions } from '../diff/format.ts';
import { ChangesetFiles } from '../log/changeset-files.ts';
import { displayNode, type LogContext } from '../log/context.ts';
import { diffSymbols } from './diffs.ts';
import { evolutionSymbols } from './evolution.ts';
import { bisectStatus, configFunctions, encodingFunctions, repoFunctions } from './functions.ts';
import { changesetKeywords, fileKeywords, perChangeset } from './keywords.ts';
import { LatestTags } from './latest-tag.ts';
import type { StyleFile } from './style-file.ts';

export interface TemplateOptions {
  readonly config: Config;
  /** `undefined` outside a repository. */
  readonly log: LogContext | undefined;
  readonly cwd: string;
  readonly verbosity: 'quiet' | '' | 'verbose' | 'debug';
  readonly columns: number;
  readonly diffOptions: DiffOptions;
  readonly onUnknownKeyword?: TemplateDefinitions['onUnknownKeyword'];
  /** Its templates and aliases take the place of those in the settings. */
  readonly style?: StyleFile | undefined;
}

/** The template for a row, with those that go around the rows and between them. */
export interface RowTemplates {
  readonly row: Template;
  readonly header?: Template | undefined;
  readonly separator?: Template | undefined;
  readonly footer?: Template | undefined;
  /** Printed before a row if it differs from the last one's. */
  readonly heading?: Template | undefined;
  /** That of the first row is printed after the last. */
  readonly closing?: Template | undefined;
}

type TemplateSymbols = Pick<TemplateDefinitions, 'keywords' | 'functions'>;

/** What `-T` may name in hg, besides the styles that shoal has for changesets. */
const HG_STYLE =
  /^(?:bisect|cbor|changelog|compact|debug|default|list|phases|pickle|show|status|xml)$|^(?:cbor|debug|pickle)\(/;
export const ONE_LINE_SUMMARY = `{separate(" ", label("oneline-summary.changeset", "{rev}:{node|short}"), join(bookmarks, " "), join(tags, " "))} "{label("oneline-summary.desc", desc|firstline)}"`;

/** Compiles templates with everything that a repository and its settings add to the language. */
export class Templater {
  private readonly vocabulary: TemplateDefinitions;

  constructor(private readonly options: TemplateOptions) {
    const { config, log, style, onUnknownKeyword } = options;
    const section = (name: string) => config.section(name).map((item) => [item.name, item.value] as const);
    const symbols = [generalSymbols(options), ...(log ? historySymbols(log, options) : [])];
    this.vocabulary = {
      keywords: {
        ...Object.fromEntries(symbols.flatMap(({ keywords }) => Object.entries(keywords))),
        onelinesummary: (subject) =>
          firstLineOf(
            this.compile(unquoteTemplate(config.get('command-templates.oneline-summary') ?? ONE_LINE_SUMMARY))(subject),
          ),
      },
      functions: Object.fromEntries(symbols.flatMap(({ functions }) => Object.entries(functions))),
      onUnknownKeyword,
      templates: style?.templates ?? new Map(section('templates').map(([name, text]) => [name, unquoteTemplate(text)])),
      aliases: style?.aliases ?? new Map(section('templatealias')),
    };
  }

  compile(text: string): Template {
    return compileTemplate(text, this.vocabulary);
  }

  /** The templates that the style file has for the rows of `topic`, such as `changeset`. */
  styleTemplates(topic: string): RowTemplates {
    const { templates } = this.vocabulary;
    const { verbosity } = this.options;
    const modes = verbosity === 'debug' ? ['_debug', '_verbose', ''] : [`_${verbosity}`, ''];
    const [row, header, separator, footer, heading, closing] = [
      topic,
      'docheader',
      'separator',
      'docfooter',
      'header',
      'footer',
    ].map((part) => {
      const text = modes.map((mode) => templates.get(part + mode)).find((found) => found !== undefined);
      return text === undefined ? undefined : this.compile(text);
    });
    if (!row) throw new ShoalError('input', `"${topic}" not in template map`);
    return { row, header, separator, footer, heading, closing };
  }

  /** `spec` is what follows `-T`: a template, a name in `[templates]`, or the path of a file that holds one. */
  rowTemplates(spec: string): RowTemplates {
    if (spec.includes('{')) return { row: this.compile(spec) };
    const [row, header, separator, footer] = ['', ':docheader', ':separator', ':docfooter'].map((part) => {
      const text = this.vocabulary.templates.get(spec + part);
      return text === undefined ? undefined : this.compile(text);
    });
    if (row) return { row, header, separator, footer };
    if (HG_STYLE.test(spec)) throw onlyInHg(`style '${spec}' here`);
    const file = resolve(this.options.cwd, spec);
    const isFile = spec.includes('/') && fs.existsSync(file) && fs.statSync(file).isFile();
    return { row: this.compile(isFile ? decodeUserFile(fs.readFileSync(file), spec) : spec) };
  }
}

/** Keeps the labels. */
function firstLineOf(value: TemplateValue): TemplateValue {
  const pieces = toLabeledText(value);
  const last = pieces.findIndex(({ text }) => text.includes('\n'));
  const kept = last < 0 ? pieces : pieces.slice(0, last + 1);
  return new Concatenation(kept.map(({ text, label }) => new Concatenation(text.split('\n', 1), label)));
}

/** In a setting, quotes around a template are not part of it. */
export function unquoteTemplate(text: string): string {
  return /^(["'])(.*)\1$/s.exec(text)?.[2] ?? text;
}

function generalSymbols({ config, verbosity, columns }: TemplateOptions): TemplateSymbols {
  return {
    keywords: {
      envvars() {
        const exported = config.get('experimental.exportableenviron');
        const shown = Object.entries(config.env).filter(([name]) => exported.includes('*') || exported.includes(name));
        const { items, keys } = dictOf(shown.sort(([a], [b]) => compareText(a, b)));
        return new TemplateCollection(items, keys, new Concatenation(items));
      },
      graphwidth: () => 0,
      index: () => null,
      peerurls() {
        const paths = config
          .section('paths')
          .flatMap(({ name }) => config.paths(name))
          .sort((a, b) => compareText(a.name, b.name));
        const items = paths.map(
          ({ name, location, options }) =>
            new TemplateItem(
              location,
              { fields: { ...Object.fromEntries(options), name, url: location } },
              `${name}=${location}`,
            ),
        );
        return new TemplateCollection(
          items,
          paths.map(({ name }) => name),
        );
      },
      termwidth: () => columns,
      verbosity: () => verbosity,
    },
    functions: configFunctions(config),
  };
}

function historySymbols(log: LogContext, { cwd, verbosity, diffOptions }: TemplateOptions): TemplateSymbols[] {
  const showNode = (node: string) => displayNode(node, verbosity === 'debug');
  return [
    {
      keywords: {
        ...changesetKeywords(log, showNode, verbosity === 'debug'),
        ...fileKeywords(new ChangesetFiles(log)),
        ...perChangeset({ bisect: bisectStatus(log) }),
        reporoot: () => log.repo.root,
      },
      functions: {
        ...repoFunctions(log, cwd),
        ...encodingFunctions(log.encoding),
        formatnode: { parameters: ['node'], run: (call) => showNode(call.text('node')) },
      },
    },
    latestTagSymbols(log),
    evolutionSymbols(log, verbosity),
    diffSymbols(log, cwd, diffOptions),
  ];
}

function latestTagSymbols(log: LogContext): TemplateSymbols {
  const finders = new Map<string, LatestTags>();
  const finder = (pattern = 're:') => {
    const found = finders.get(pattern) ?? new LatestTags(log, parseStringPattern(pattern).matches);
    finders.set(pattern, found);
    return found;
  };
  const list = (tags: LatestTags, rev: Rev) => {
    const latest = tags.of(rev);
    const items = latest.names.map((tag) => {
      const fields = {
        tag,
        latesttag: tag,
        distance: latest.distance,
        // Counting takes a walk, which a plain `{latesttag}` need not pay for.
        get changes() {
          return tags.changesSince(latest, rev);
        },
      };
      return new TemplateItem(tag, { fields });
    });
    return new TemplateCollection(items, undefined, joined(items, ':'));
  };
  return {
    keywords: perChangeset({
      changessincelatesttag: (rev) => finder().changesSince(finder().of(rev), rev),
      latesttag: (rev) => list(finder(), rev),
      latesttagdistance: (rev) => finder().of(rev).distance,
    }),
    functions: {
      latesttag: {
        parameters: ['pattern?'],
        run(call) {
          const { rev } = call.scope.subject;
          return rev === undefined ? null : list(finder(call.text('pattern', 're:')), rev);
        },
      },
    },
  };
}
