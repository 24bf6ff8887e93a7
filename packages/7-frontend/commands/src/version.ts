import { defineCommand } from '@shoal/invocation';
import { version } from '../../../../package.json';

/** Programs choose flags and parse output by the version of hg, so they are told the one that shoal matches. */
const HG_VERSION_LINE = 'Mercurial Distributed SCM (version 6.3.2)\n';

export const command = defineCommand({
  usage: '',
  description: "Prints shoal's version, and with --verbose that of Node too.",
  example: 'shoal version',
  flags: {},
  operands: [0, 0],
  async run({ terminal, surroundings }) {
    if (surroundings.standsInForHg) terminal.write(HG_VERSION_LINE);
    terminal.write(`shoal, a shallow-clone client for Mercurial (version ${version})\n`);
    terminal.emit({ kind: 'note', text: `Node ${process.versions.node} on ${process.platform} ${process.arch}` });
    return 0;
  },
});
