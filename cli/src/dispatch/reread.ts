import { readConsistently } from '@shoal/history';
import type { Command, Invocation } from '@shoal/invocation';

const READ_ONLY_COMMANDS =
  /^(?:annotate|branches|cat|diff|export|files|grep|heads|identify|locate|log|manifest|parents|smartlog|status|summary|tags|tip)$/;
/** A command that names a pipe cannot start again, because a pipe cannot be read twice. */
const PIPE = /\/dev\/(?:stdin|fd\/)|\/proc\/self\//;

/** A command that only reads starts again if another command rewrites history before this one has printed anything. */
export function withRereading(name: string | undefined, command: Command): Command {
  const run: Command['run'] = (invocation, args) => {
    if (!onlyReads(name ?? '', invocation)) return command.run(invocation, args);
    const { terminal, context } = invocation;
    const operands = [...args.operands];
    return readConsistently(async (attempt) => {
      invocation.attempt = attempt;
      args.operands.splice(0, args.operands.length, ...operands);
      using _guard = terminal.guardOutput(() => attempt.confirm());
      const code = await command.run(invocation, args);
      terminal.finish();
      return code;
    }, context.signal);
  };
  return { ...command, run };
}

function onlyReads(name: string, { args }: Invocation): boolean {
  if ([...args.operands, ...[...args.texts.values()].flat()].some((word) => PIPE.test(word))) return false;
  if (name === 'phase') return !['public', 'draft', 'secret'].some((flag) => args.has(flag));
  if (name === 'bookmarks') return args.has('list') || (args.operands.length === 0 && !args.has('inactive'));
  return READ_ONLY_COMMANDS.test(name);
}
