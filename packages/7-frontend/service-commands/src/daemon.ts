import { createRequire } from 'node:module';
import { TEMPLATE_FLAG, UsageError } from '@shoal/arguments';
import type { Config } from '@shoal/config';
import { ShoalError } from '@shoal/core';
import { BUNDLE_FILES, DaemonControl, type DaemonProgram } from '@shoal/daemon';
import { formatDaemonStatus, withHitRate } from '@shoal/format';
import { defineCommand, type Invocation, locateSettings } from '@shoal/invocation';

interface ActionContext {
  readonly invocation: Invocation;
  readonly control: DaemonControl;
  readonly config: Config;
  readonly root: string | undefined;
}

const NOT_RUNNING = 'the daemon is not running';

const ACTIONS = new Map<string, (context: ActionContext) => Promise<number>>(
  Object.entries({ start, stop, restart, status, log, wait, run }),
);

export const command = defineCommand({
  usage: 'start | stop | restart | status | log | wait | run',
  description:
    'Controls the background process that fetches ahead and tends the cache. Commands start it by themselves.\n\n' +
    'In a clone, start also has it do the background work for that clone now. wait returns when no background job ' +
    'runs or is queued. run stays in the foreground, for a service manager. status exits with 1 if none runs.',
  example: 'shoal daemon status',
  flags: { template: { ...TEMPLATE_FLAG.template, help: "print the status as JSON with 'json'" } },
  operands: [0, 1],
  needsOwnProcess: true,
  async run(invocation, args) {
    const [name = ''] = args.operands;
    const action = ACTIONS.get(name);
    if (!action)
      throw new UsageError(
        name ? `unknown action '${name}'` : 'daemon needs an action',
        `use one of ${[...ACTIONS.keys()].join(', ')}`,
      );
    const template = args.value('template');
    if (template !== undefined && (template !== 'json' || name !== 'status'))
      throw new ShoalError('input', "-T takes only 'json', and only with status");
    const { root, config } = locateSettings(invocation);
    invocation.terminal.configure(config);
    return action({ invocation, config, root, control: new DaemonControl(config, invocation.context) });
  },
});

async function start({ invocation, control, root }: ActionContext): Promise<number> {
  const running = await control.status();
  const { pid } = running ?? (await control.start(BUNDLE_FILES.daemonFile));
  invocation.terminal.status(`the daemon ${running ? 'is already running' : 'has started'} (pid ${pid})`);
  if (root !== undefined) await control.registerClone(root);
  return 0;
}

async function stop({ invocation, control }: ActionContext): Promise<number> {
  invocation.terminal.status((await control.stop()) ? 'the daemon has stopped' : NOT_RUNNING);
  return 0;
}

async function restart(context: ActionContext): Promise<number> {
  await context.control.stop();
  return start(context);
}

async function status({ invocation: { args, terminal }, control }: ActionContext): Promise<number> {
  const found = await control.status();
  if (!found) terminal.warn(NOT_RUNNING);
  else if (!args.value('template')) terminal.write(formatDaemonStatus(found, Date.now() / 1000));
  else terminal.write(`${JSON.stringify(withHitRate(found), undefined, 1)}\n`);
  return found ? 0 : 1;
}

async function log({ invocation, control }: ActionContext): Promise<number> {
  invocation.terminal.writeBytes(control.log());
  return 0;
}

async function wait({ control }: ActionContext): Promise<number> {
  await control.wait();
  return 0;
}

async function run({
  invocation: { terminal, context, surroundings },
  control,
  config,
}: ActionContext): Promise<number> {
  // A command may have started a daemon before the service manager ran this one.
  await control.stop();
  const { runDaemon }: DaemonProgram = createRequire(BUNDLE_FILES.daemonFile)(BUNDLE_FILES.daemonFile).program;
  const echo = (line: string) => terminal.warn(line);
  surroundings.ownProcess?.dropDeadline();
  const limits = { idleSeconds: undefined, maxServers: config.get('shoal.commandservers') };
  if (await runDaemon({ address: control.address, ...limits, signal: context.signal, echo })) return 0;
  throw new ShoalError('state', 'another daemon has just started');
}
