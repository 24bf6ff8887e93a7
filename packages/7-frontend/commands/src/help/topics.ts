/** The topics of `help` are pages of the manual, which the package ships. */
import fs from 'node:fs';
import { join } from 'node:path';
import { explainSystemError } from '@shoal/core';
import { BUNDLE_FILES } from '@shoal/daemon';
import { markdownAsText } from '@shoal/format';

interface Topic {
  readonly names: readonly string[];
  readonly summary: string;
  readonly pages: readonly string[];
  /** Only the part under this heading. */
  readonly part?: string;
}

export const TOPICS: readonly Topic[] = [
  {
    names: ['config', 'hgrc'],
    summary: 'configuration files, and every setting',
    pages: ['using/configuration.md', 'reference/settings.md'],
  },
  {
    names: ['filesets', 'fileset'],
    summary: 'selecting files by what they are',
    pages: ['reference/revsets.md'],
    part: 'Filesets',
  },
  { names: ['patterns'], summary: 'selecting files by name', pages: ['reference/patterns.md'] },
  {
    names: ['revsets', 'revset', 'revisions', 'revs'],
    summary: 'selecting changesets',
    pages: ['reference/revsets.md'],
    part: 'Revsets',
  },
  {
    names: ['templates', 'template', 'templating', 'style'],
    summary: 'shaping output with -T',
    pages: ['reference/templates.md'],
  },
];

export function explainTopic({ pages, part }: Topic, width: number): string {
  const text = pages.map(readPage).join('\n');
  return markdownAsText(text.split(/^(?=## )/m).find((section) => section.startsWith(`## ${part}\n`)) ?? text, width);
}

function readPage(name: string): string {
  try {
    return fs.readFileSync(join(BUNDLE_FILES.program, '../../../docs', name), 'utf8');
  } catch (error) {
    throw explainSystemError(error);
  }
}
