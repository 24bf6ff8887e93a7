/** What conflict markers and tools call the three versions: a label, and if the settings ask for it a changeset. */

import type { Config } from '@shoal/config';
import type { Context } from '@shoal/core';
import type { ConflictStyle, MergeSides } from '@shoal/delta';
import { LogContext, Templater, unquoteTemplate } from '@shoal/inspect';
import { columnWidth, firstLine, fitColumns, toLabeledText } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { type FileMerge, mapSides } from '../versions.ts';
import type { ExternalTool, TextTool } from './tool.ts';

const DEFAULT_TEMPLATE =
  '{node|short} {separate(" ", ifeq(tags, "tip", "", tags), bookmarks, ifeq(branch, "default", "", branch), "-")} ' +
  '{author|user}: {desc|firstline}';
const LINE_WIDTH = 80;
/** The conflict marker and a space take the rest of the line. */
const LABEL_WIDTH = LINE_WIDTH - '<<<<<<< '.length;
const ELLIPSIS = '...';
const DIFF_CONTEXT = 3;

export async function markerLabels(
  repo: Repo,
  merge: FileMerge,
  tool: TextTool | ExternalTool,
  style: ConflictStyle,
  context: Context,
): Promise<MergeSides<string>> {
  const own = tool.kind === 'external' ? templateOf(repo.config, tool) : undefined;
  const template = own ?? (repo.config.get('ui.mergemarkers') === 'basic' ? undefined : generalTemplate(repo.config));
  const details = await describeSides(repo, merge, template, context);
  const shown = style === 'markers' ? [merge.local, merge.other] : [merge.local, merge.other, merge.base];
  const width = Math.max(...shown.map(({ label }) => label.length)) + ':'.length;
  return mapSides(merge, ({ label }, side) =>
    shorten(details[side] ? `${`${label}:`.padEnd(width)} ${details[side]}` : label),
  );
}

export async function toolLabels(
  repo: Repo,
  merge: FileMerge,
  tool: ExternalTool,
  context: Context,
): Promise<MergeSides<string>> {
  const details = await describeSides(repo, merge, templateOf(repo.config, tool), context);
  return mapSides(merge, ({ label }, side) => (details[side] ? `${label}: ${details[side]}` : label));
}

function templateOf(config: Config, { settings }: ExternalTool): string | undefined {
  if ((settings.text('mergemarkers') ?? 'basic') === 'basic') return undefined;
  return settings.text('mergemarkertemplate') ?? generalTemplate(config);
}

function generalTemplate(config: Config): string {
  return config.get('command-templates.mergemarker') ?? config.get('ui.mergemarkertemplate') ?? DEFAULT_TEMPLATE;
}

async function describeSides(
  repo: Repo,
  merge: FileMerge,
  template: string | undefined,
  context: Context,
): Promise<MergeSides<string>> {
  if (template === undefined) return mapSides(merge, () => '');
  const log = new LogContext(repo, context);
  const templater = new Templater({
    config: repo.config,
    log,
    cwd: repo.root,
    verbosity: '',
    columns: LINE_WIDTH,
    diffOptions: { context: DIFF_CONTEXT },
  });
  const render = templater.compile(unquoteTemplate(template));
  return log.fetchQueue.evaluate(() =>
    mapSides(merge, ({ rev }) =>
      firstLine(
        toLabeledText(render({ rev }))
          .map(({ text }) => text)
          .join(''),
      ),
    ),
  );
}

function shorten(label: string): string {
  return columnWidth(label) <= LABEL_WIDTH ? label : fitColumns(label, LABEL_WIDTH - ELLIPSIS.length) + ELLIPSIS;
}
