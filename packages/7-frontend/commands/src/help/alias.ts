import type { Config } from '@shoal/config';
import { isShoalError } from '@shoal/core';
import { fill } from '@shoal/query';
import { type Alias, type CommandTarget, describeAlias, isShellAlias, readAlias } from '@shoal/routing';
import { explainFlags } from './pages.ts';

const TEXT_WIDTH = 78;

export interface AliasPage {
  readonly text: string;
  /** Whether it stands for a command that shoal lacks, whose flags only hg can list. */
  readonly needsHg: boolean;
}

/** For an alias that cannot be used, the page says why. */
export async function explainAlias(alias: Alias, config: Config, columns: number): Promise<AliasPage> {
  try {
    return await pageOf(alias, config, columns);
  } catch (error) {
    if (!isShoalError(error, 'config')) throw error;
    const problem = error.message.replace(/^config error: /, '');
    return { text: `${fill(problem, Math.min(columns, TEXT_WIDTH))}\n`, needsHg: false };
  }
}

/** What an alias does not say of itself, it takes from what it stands for. */
async function pageOf(alias: Alias, config: Config, columns: number): Promise<AliasPage> {
  let [target, doc, usage]: [CommandTarget | undefined, string | undefined, string | undefined] = [
    alias,
    undefined,
    undefined,
  ];
  while (target?.kind === 'alias') {
    const own = describeAlias(target, config);
    doc ??= own.doc;
    usage ??= own.usage;
    target = isShellAlias(target) ? undefined : readAlias(target).target;
  }
  const command = target?.kind === 'own' ? (await target.entry.load()).command : undefined;
  const source = config.section('alias').find(({ name }) => name === alias.name)?.source;
  const paragraphs = [
    `shoal ${alias.name} ${usage ?? command?.usage ?? ''}`.trim(),
    isShellAlias(alias) ? `shell alias for: ${alias.definition.slice(1)}` : `alias for: shoal ${alias.definition}`,
    doc ?? (command && fill(command.description, Math.min(columns, TEXT_WIDTH))),
    source && `defined by: ${source}`,
    command && (await explainFlags(command, columns)),
  ];
  return { text: `${paragraphs.filter(Boolean).join('\n\n')}\n`, needsHg: target?.kind === 'hg' };
}
