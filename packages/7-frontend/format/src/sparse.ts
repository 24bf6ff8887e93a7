/** What `sparse` prints. */

import type { SparseCounts } from '@shoal/checkout';
import { decodeText, pathToText, ShoalError } from '@shoal/core';
import type { Invocation } from '@shoal/invocation';
import { resolveTypedPath, sparseEntrySource } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import {
  listProfiles,
  readSparseFile,
  readSparseRules,
  type SparseReason,
  temporaryFiles,
  whySparse,
} from '@shoal/status';
import { printListing } from './listing.ts';

type Template = string | undefined;

const PROFILE_MARKS = { enabled: '*', included: '~', missing: '!', available: ' ' };

export async function printSparseRules(invocation: Invocation, repo: Repo, template: Template): Promise<void> {
  const { terminal, context } = invocation;
  const text = readSparseFile(repo.layout);
  if (!text) {
    throw new ShoalError('state', 'the sparse command is only supported on sparse repositories', {
      hint: 'this clone has every file; narrow it with --include, --exclude or --enable-profile',
    });
  }
  const temporary = temporaryFiles(repo.layout).map(pathToText);
  if (template === undefined) {
    terminal.status(decodeText(text));
    if (temporary.length > 0)
      terminal.status(['Temporarily Included Files (for merge/rebase):', ...temporary].join('\n'));
    return;
  }
  const { profiles, include, exclude } = readSparseRules(repo, context);
  const rules = Object.entries({ profile: profiles, include, exclude }).flatMap(([type, entries]) =>
    entries.map(({ text }) => ({ type, text })),
  );
  const rows = [...rules, ...temporary.map((text) => ({ type: 'temporary', text }))];
  await printListing(invocation, repo.config, { template, rows, plain: () => {}, describe: (fields) => ({ fields }) });
}

export async function printSparseCounts(
  invocation: Invocation,
  repo: Repo,
  counts: SparseCounts,
  isDryRun: boolean,
  template: Template,
): Promise<void> {
  const { terminal } = invocation;
  const { profiles, include, exclude, added, dropped, conflicting } = counts;
  const files = (count: number) => `${count} file${count === 1 ? '' : 's'}`;
  await printListing(invocation, repo.config, {
    template,
    rows: [counts],
    plain() {
      if (terminal.verbose)
        terminal.write(
          `Profiles changed: ${profiles}\nInclude rules changed: ${include}\nExclude rules changed: ${exclude}\n`,
        );
      if (isDryRun) terminal.write(`would add ${files(added + conflicting)} and remove ${files(dropped)}\n`);
    },
    describe: () => ({
      fields: {
        profiles_added: profiles,
        include_rules_added: include,
        exclude_rules_added: exclude,
        files_added: added,
        files_dropped: dropped,
        files_conflicting: conflicting,
      },
    }),
  });
}

export async function printSparseProfiles(invocation: Invocation, repo: Repo, template: Template): Promise<void> {
  const { terminal, context } = invocation;
  await printListing(invocation, repo.config, {
    template,
    rows: await listProfiles(repo, context),
    plain: ({ path, state }) =>
      terminal.write(`${terminal.quiet ? '' : `${PROFILE_MARKS[state]} `}${pathToText(path)}\n`),
    describe: ({ path, state }) => ({ fields: { path: pathToText(path), state } }),
  });
}

export async function printSparseReasons(
  invocation: Invocation,
  repo: Repo,
  names: readonly string[],
  template: Template,
): Promise<void> {
  const { terminal, context, cwd } = invocation;
  const rows: (SparseReason & { readonly name: string; readonly path: string })[] = [];
  for (const name of names) {
    const path = resolveTypedPath(name, { root: repo.root, cwd });
    rows.push({ name, path: pathToText(path), ...(await whySparse(repo, path, context)) });
  }
  await printListing(invocation, repo.config, {
    template,
    rows,
    plain: (row) => terminal.write(`${row.name}: ${describeReason(row)}\n`),
    describe: ({ path, state, rule }) => ({
      fields: { path, state, rule: rule?.text ?? null, source: rule?.source ?? null, line: rule?.line ?? null },
    }),
  });
}

function describeReason({ state, rule }: SparseReason): string {
  if (state === 'temporary') return 'included for the time being, until nothing is uncommitted';
  if (state === 'outside') return 'outside the narrow clone';
  if (state === 'partly') return 'partly included; ask about a path in it';
  if (rule) return `${state} by '${rule.text}' (${sparseEntrySource(rule)})`;
  return state === 'included' ? 'included, as no rule leaves it out' : 'excluded, as no rule includes it';
}
