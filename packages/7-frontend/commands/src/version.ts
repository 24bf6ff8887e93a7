import { secondary, TEMPLATE_FLAG } from '@shoal/arguments';
import { defineCommand } from '@shoal/invocation';
import { version } from '../../../../package.json';

/** Programs choose flags and parse output by the version of hg, so they are told the one that shoal matches. */
const HG_VERSION = '6.3.2';

export const command = defineCommand({
  usage: '',
  description:
    "Prints shoal's version, and with --verbose that of Node too. Called as hg, it first names the Mercurial that it matches.",
  example: 'shoal version',
  flags: secondary(TEMPLATE_FLAG),
  operands: [0, 0],
  async run(invocation, args) {
    const { terminal, surroundings } = invocation;
    const { standsInForHg } = surroundings;
    const template = args.value('template');
    if (template !== undefined) {
      const [{ printListing }, { listOf }] = await Promise.all([import('@shoal/format'), import('@shoal/query')]);
      const fields = { ver: standsInForHg ? HG_VERSION : version, extensions: listOf('name', []) };
      await printListing(invocation, undefined, {
        template,
        rows: [{ fields }],
        plain: () => {},
        describe: (row) => row,
      });
      return 0;
    }
    if (standsInForHg) terminal.write(`Mercurial Distributed SCM (version ${HG_VERSION})\n`);
    if (!standsInForHg || !terminal.quiet)
      terminal.write(`shoal, a shallow-clone client for Mercurial (version ${version})\n`);
    terminal.emit({ kind: 'note', text: `Node ${process.versions.node} on ${process.platform} ${process.arch}` });
    return 0;
  },
});
