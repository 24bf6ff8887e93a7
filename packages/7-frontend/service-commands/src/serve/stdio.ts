import { type Invocation, locateClone } from '@shoal/invocation';
import { serveStdio } from '@shoal/server';
import { streamsOf } from '@shoal/terminal';
import { serverResources } from './resources.ts';

export async function runStdio(invocation: Invocation): Promise<number> {
  const { config, terminal, context, surroundings } = invocation;
  const { root } = locateClone(invocation);
  const { input, output } = streamsOf(surroundings);
  const say = (line: string) => terminal.warn(line);
  try {
    await serveStdio({
      root,
      config,
      resources: serverResources(invocation),
      input,
      output,
      say,
      signal: context.signal,
    });
  } finally {
    if (!context.signal.aborted) await new Promise((resolve) => output.write('', resolve));
  }
  return 0;
}
