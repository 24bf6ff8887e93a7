/**
 * Users and groups by name and by id, which Node cannot look up itself. A record is one line:
 *
 *     passwd   name:password:uid:gid:full name:home:shell
 *     group    name:password:gid:members
 */
import { readIfExists } from './files.ts';

type Database = 'passwd' | 'group';

interface Account {
  readonly name: string;
  readonly id: number;
  readonly home: string | undefined;
}

const DIRECTORY_TIMEOUT_MS = 5000;

export function userName(uid: number): string | undefined {
  return findAccount('passwd', uid)?.name;
}

export function userHome(user: string | number): string | undefined {
  return findAccount('passwd', user)?.home;
}

export function groupName(gid: number): string | undefined {
  return findAccount('group', gid)?.name;
}

export function groupId(name: string): number | undefined {
  return findAccount('group', name)?.id;
}

function findAccount(database: Database, key: string | number): Account | undefined {
  const isWanted = ({ name, id }: Account) => key === name || key === id;
  const local = parseRecords(readIfExists(`/etc/${database}`)?.toString() ?? '');
  return local.find(isWanted) ?? askDirectory(database, key).find(isWanted);
}

function parseRecords(text: string): Account[] {
  return text.split('\n').flatMap((line) => {
    const [name, , id, , , home] = line.split(':');
    return name && id && !name.startsWith('#') ? [{ name, id: Number(id), home }] : [];
  });
}

/** Asks the directory service. LDAP accounts, and nearly all accounts on macOS, are not in the files under `/etc`. */
function askDirectory(database: Database, key: string | number): Account[] {
  if (process.platform !== 'darwin') return parseRecords(outputOf('getent', ['--', database, String(key)]));
  const [category, idField] = database === 'passwd' ? ['user', 'uid'] : ['group', 'gid'];
  const reply = outputOf('dscacheutil', [
    '-q',
    category,
    '-a',
    typeof key === 'number' ? idField : 'name',
    String(key),
  ]);
  const field = (label: string) => new RegExp(`^${label}: (.*)$`, 'm').exec(reply)?.[1];
  const name = field('name');
  return name === undefined ? [] : [{ name, id: Number(field(idField)), home: field('dir') }];
}

function outputOf(program: string, args: string[]): string {
  if (args.some((arg) => arg.includes('\0'))) return '';
  // Loaded on use: most commands start no program, and every command loads this file.
  const { spawnSync } = process.getBuiltinModule('node:child_process');
  const { status, stdout } = spawnSync(program, args, { encoding: 'utf8', timeout: DIRECTORY_TIMEOUT_MS });
  return status === 0 ? stdout : '';
}
