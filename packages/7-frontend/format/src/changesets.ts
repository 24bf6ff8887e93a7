import { Args, diffOptionsOf } from '@shoal/arguments';
import type { Config } from '@shoal/config';
import { decodeText, type Rev } from '@shoal/core';
import {
  ChangesetFiles,
  copyList,
  type DiffOptions,
  diffBytes,
  diffEach,
  diffstat,
  type FileDiff,
  fileStat,
  type GraphEdge,
  graphEdges,
  type LineRanges,
  type LogContext,
  type RowTemplates,
  type Templater,
  unquoteTemplate,
  withinLineRanges,
} from '@shoal/inspect';
import type { Invocation } from '@shoal/invocation';
import { type Matcher, matchAll } from '@shoal/match';
import { type LabeledText, type Template, type TemplateFields, toLabeledText, toText } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { type ChangesetDisplay, changesetFields, changesetText } from './default-changeset.ts';
import { diffPieces, outputWidth, writeDiff } from './diff.ts';
import { GraphLayout, type GraphPlacement } from './graph.ts';
import { builtInStyle, namedStyle } from './styles.ts';
import { isJson, openLog, openTemplater, renderRow, templateLayoutOf, writePieces } from './templates.ts';

type Revs = Iterable<Rev> | AsyncIterable<Rev>;

export interface ChangesetOptions {
  /** The value of `-T`. */
  readonly template?: string | undefined;
  readonly style?: string | undefined;
  readonly patch?: boolean;
  readonly stat?: boolean;
  readonly diffOptions?: DiffOptions;
  /** The files that a changeset's patch shows, if not all. */
  readonly filesOf?: (rev: Rev) => Matcher;
  /** The lines that it shows, if not all. */
  readonly lineRanges?: LineRanges | undefined;
  readonly copies?: boolean;
  /** The changesets must then come newest first. */
  readonly graph?: boolean;
  /** Whether the graph has no line towards a parent that is not shown. */
  readonly hidesOtherParents?: boolean;
  /** Promises that every ancestor of a changeset follows it, which lets a graph start before the last one is known. */
  readonly holdsAncestors?: boolean;
  /** The lines of the graph, for a caller that has a quicker way to find them. */
  readonly edgesOf?: (rev: Rev) => GraphEdge[];
  /** The changesets that the graph marks with `@`, if not the present parents. */
  readonly workingParents?: readonly Rev[] | undefined;
  /** Further keywords for a template. */
  readonly fieldsOf?: (rev: Rev) => TemplateFields;
}

interface Row {
  readonly rev: Rev;
  readonly placed?: GraphPlacement;
  readonly diffs?: readonly FileDiff[];
}

/** Prints changesets as `log` does, and returns how many there were. */
export async function printChangesets(
  invocation: Invocation,
  repo: Repo,
  revs: Revs,
  options: ChangesetOptions = {},
): Promise<number> {
  const { terminal } = invocation;
  const log = openLog(invocation, repo, options.template);
  const printer = new ChangesetPrinter(invocation, log, options);
  const placed = placeRows(log, revs, options);
  const rows = options.patch || options.stat ? addDiffs(log, placed, options) : placed;

  let count = 0;
  writePieces(terminal, toLabeledText(printer.layout?.header?.({}) ?? null));
  for await (const print of log.fetchQueue.evaluateRows(rows, (row, index) => printer.prepare(row, index))) {
    print();
    count++;
  }
  writePieces(terminal, printer.closing ?? []);
  writePieces(terminal, toLabeledText(printer.layout?.footer?.({}) ?? null));
  return count;
}

async function* placeRows(
  log: LogContext,
  revs: Revs,
  { graph, holdsAncestors, hidesOtherParents, edgesOf: givenEdges }: ChangesetOptions,
): AsyncGenerator<Row> {
  const shown = graph && !holdsAncestors ? new Set<Rev>() : undefined;
  if (shown) for await (const rev of revs) shown.add(rev);
  const layout = new GraphLayout(log.repo.config.isPlain('graph'));
  const edgesOf =
    givenEdges ??
    graphEdges((rev) => log.parents(rev).filter((parent) => !hidesOtherParents || shown?.has(parent)), shown);
  for await (const rev of shown ?? revs) yield { rev, placed: graph ? layout.place(rev, edgesOf(rev)) : undefined };
}

async function* addDiffs(log: LogContext, rows: AsyncIterable<Row>, options: ChangesetOptions): AsyncGenerator<Row> {
  const { repo, context } = log;
  const { filesOf = matchAll, diffOptions = diffOptionsOf(repo.config, new Args()) } = options;
  async function* requests() {
    for await (const row of rows) yield { row, ...log.diffEnds(row.rev), matcher: filesOf(row.rev) };
  }
  for await (const [{ row }, diffs] of diffEach(repo, requests(), diffOptions, context)) {
    const ranges = options.lineRanges?.get(row.rev);
    yield { ...row, diffs: ranges ? diffs.map((diff) => withinLineRanges(diff, ranges.get(diff.path))) : diffs };
  }
}

class ChangesetPrinter {
  readonly layout: RowTemplates | undefined;
  closing: readonly LabeledText[] | undefined;
  private lastHeading = '';
  private readonly mark: Template | undefined;
  private readonly shown: ChangesetDisplay;
  private readonly width: number;

  constructor(
    invocation: Invocation,
    log: LogContext,
    private readonly options: ChangesetOptions,
  ) {
    const { config } = log.repo;
    let opened: Templater | undefined;
    const templater = () => (opened ??= openTemplater(invocation, config, log));
    const compile = (setting: string | undefined) =>
      setting ? templater().compile(unquoteTemplate(setting)) : undefined;
    if (options.graph)
      this.mark = compile(config.get('command-templates.graphnode') ?? config.get('ui.graphnodetemplate'));
    this.shown = {
      log,
      changes: new ChangesetFiles(log),
      terminal: invocation.terminal,
      withCopies: options.copies ?? false,
    };
    const { template, style } = options;
    const row =
      template || style ? undefined : compile(config.get('command-templates.log') ?? config.get('ui.logtemplate'));
    const styleName = style ?? config.get('ui.style');
    if (template !== undefined)
      this.layout =
        builtInStyle(template, this.shown) ?? templateLayoutOf(invocation, config, log, template, 'changeset');
    else this.layout = row ? { row } : styleName ? namedStyle(invocation, styleName, this.shown) : undefined;
    this.width = outputWidth(invocation.terminal, config);
  }

  /** Computes a row and returns a function that prints it. It prints nothing itself, since it runs again after a fetch. */
  prepare(row: Row, index: number): () => void {
    const { terminal, log } = this.shown;
    const { rev, placed } = row;
    const pieces = this.pieces(row, index);
    const [heading, closing] = [this.layout?.heading, this.layout?.closing].map((part) => part?.({ rev }) ?? null);
    const begin = () => {
      if (toText(heading ?? null) !== this.lastHeading) writePieces(terminal, toLabeledText(heading ?? null));
      this.lastHeading = toText(heading ?? null);
      this.closing ??= toLabeledText(closing ?? null);
    };
    if (!placed) {
      return () => {
        begin();
        writePieces(terminal, pieces);
        if (!this.endsWithPatch) return;
        for (const file of row.diffs ?? []) writeDiff({ terminal }, log.repo, file);
        terminal.write('\n');
      };
    }
    const patch = this.endsWithPatch ? [...diffPieces(terminal, log.repo, row.diffs ?? []), { text: '\n' }] : [];
    const paint = (parts: readonly LabeledText[]) =>
      parts.map(({ text, label }) => terminal.paint(text, label)).join('');
    const mark = this.mark ? paint(toLabeledText(this.mark({ rev }))) : log.graphNode(rev, this.options.workingParents);
    const lines = paint([...pieces, ...patch]).split('\n');
    if (lines.at(-1) === '') lines.pop();
    return () => {
      begin();
      terminal.writePainted(placed.draw(mark, lines));
    };
  }

  private get endsWithPatch(): boolean {
    const { layout, options, shown } = this;
    return Boolean(options.patch) && (layout ? !isJson(options.template) : !shown.terminal.quiet);
  }

  /** The row's text without its final patch, which may be too large for one string. */
  private pieces(row: Row, index: number): LabeledText[] {
    const { layout, shown, options } = this;
    const { rev, placed, diffs = [] } = row;
    if (!layout)
      return shown.terminal.quiet ? changesetText(shown, rev) : [...changesetText(shown, rev), ...this.statBlock(row)];
    if (isJson(options.template)) {
      const changes = shown.terminal.quiet
        ? {}
        : {
            diff: options.patch ? decodeText(diffBytes(diffs)) : undefined,
            diffstat: options.stat ? this.stat(row).reduce((all, { text }) => all + text, '') : undefined,
          };
      return renderRow(
        layout,
        { rev, fields: { ...changesetFields(shown, rev), ...changes, ...options.fieldsOf?.(rev) } },
        index,
      );
    }
    const copies = options.copies ? { file_copies_switch: copyList(shown.changes.copies(rev)) } : {};
    return [
      ...renderRow(
        layout,
        { rev, fields: { ...copies, ...options.fieldsOf?.(rev), graphwidth: placed?.width ?? 0 } },
        index,
      ),
      ...this.statBlock(row),
    ];
  }

  private statBlock(row: Row): LabeledText[] {
    return this.options.stat ? [...this.stat(row), { text: '\n' }] : [];
  }

  private stat({ diffs = [], placed }: Row): LabeledText[] {
    return diffstat(
      diffs.map((file) => fileStat(file)),
      this.width - (placed?.width ?? 0),
    );
  }
}

/** The printing options that `LOG_FLAGS` give. A command may have only some of those flags. */
export function changesetOptionsOf(config: Config, args: Args): ChangesetOptions {
  const [patch, stat, graph] = [args.has('patch'), args.has('stat'), args.has('graph')];
  return {
    template: args.value('template'),
    style: args.value('style'),
    patch,
    stat,
    graph,
    diffOptions: diffOptionsOf(config, args),
  };
}
