import { type Config, parseBool } from '@shoal/config';

/** The pager that `command` should use, if any. `flag` is the value of `--pager`. */
export function choosePager(
  config: Config,
  command: string,
  flag: string | undefined,
  isFormatted: boolean,
): string | undefined {
  const isAttended = () =>
    config.get('ui.paginate') &&
    !config.get('pager.ignore').includes(command) &&
    parseBool(config.raw('pager', `attend-${command}`) ?? 'yes') !== false;
  const isWanted = flag === undefined || flag === 'auto' ? isFormatted && isAttended() : parseBool(flag) === true;
  const program = config.raw('pager', 'pager') ?? 'less';
  return isWanted && program !== '' && program !== 'cat' ? program : undefined;
}
