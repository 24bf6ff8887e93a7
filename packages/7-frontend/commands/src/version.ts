import { defineCommand } from '@shoal/invocation';
import { VERSION_LINE } from './version/line.ts';

export const command = defineCommand({
  usage: '',
  description: "Prints shoal's version, and with --verbose that of Node too.",
  example: 'shoal version',
  flags: {},
  operands: [0, 0],
  async run({ terminal }) {
    terminal.write(VERSION_LINE);
    terminal.emit({ kind: 'note', text: `Node ${process.versions.node} on ${process.platform} ${process.arch}` });
    return 0;
  },
});
