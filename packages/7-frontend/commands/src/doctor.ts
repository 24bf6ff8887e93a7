import { secondary } from '@shoal/arguments';
import { ShoalError, writeAtomically } from '@shoal/core';
import { buildReport, type CheckResult, runChecks, subjectOf } from '@shoal/doctor';
import { absolutePath, defineCommand } from '@shoal/invocation';
import type { Terminal } from '@shoal/terminal';

const NAME_WIDTH = 12;

export const command = defineCommand({
  usage: '[--fix] [--report FILE] [-T json]',
  description:
    'Checks the machine, your settings, the daemon, the cache and, in a clone, the clone and its server. Each problem ' +
    'comes with its remedy. Exits with 1 if one remains.',
  example: 'shoal doctor --fix',
  flags: {
    fix: { help: 'repair what is safe to repair' },
    ...secondary({ report: { value: 'FILE', help: 'also write a .tar.gz for a bug report, without credentials' } }),
    template: { short: 'T', value: 'TEMPLATE', help: "print JSON with 'json'" },
  },
  operands: [0, 0],
  needsOwnProcess: true,
  async run(invocation, args) {
    const { terminal } = invocation;
    const isJson = args.value('template') !== undefined;
    if (isJson && args.value('template') !== 'json') throw new ShoalError('input', "-T takes only 'json'");
    const rows: CheckResult[] = [];
    const subject = subjectOf(invocation);
    for await (const row of runChecks(subject, args.has('fix'))) {
      rows.push(row);
      if (!isJson && !(terminal.quiet && row.status === 'ok')) terminal.write(describe(terminal, row));
    }
    const report = args.value('report');
    if (report !== undefined) {
      writeAtomically(absolutePath(invocation.cwd, report), await buildReport(subject, rows));
      if (!isJson)
        terminal.status(`wrote ${report}; it names your folders and servers, so look through it before you send it`);
    }
    const problems = rows.filter(({ status }) => status === 'problem').length;
    if (isJson) terminal.write(`${JSON.stringify(rows, undefined, 1)}\n`);
    else
      terminal.status(
        problems === 0 ? 'no problems detected' : `${problems} problem${problems === 1 ? '' : 's'} detected`,
      );
    return problems === 0 ? 0 : 1;
  },
});

function describe(terminal: Terminal, { check, status, detail, remedy }: CheckResult): string {
  const start = `${(status === 'problem' ? 'PROBLEM' : status).padEnd('PROBLEM '.length)}${check.padEnd(NAME_WIDTH)} `;
  return `${terminal.fitRow(start, detail)}\n${remedy ? `${terminal.fitRow(' '.repeat(start.length), `(${remedy})`)}\n` : ''}`;
}
