/**
 * Makes `node:fs` treat the folder `root` as macOS would: a name finds a file that is spelled otherwise. Mounting such a file
 * system takes root. With `form`, only the Unicode form is folded, and case is left alone.
 */
import fs from 'node:fs';

const FIRST_IS_PATH =
  'access appendFile chmod exists lstat mkdir open readdir readFile readlink rm rmdir stat unlink utimes writeFile';

export function foldNames(root: string, what: 'case' | 'form' = 'case') {
  const real = { ...fs };
  const fold = (name) => (what === 'form' ? name : name.toLowerCase()).normalize('NFD');
  const spelled = (path) => {
    if (typeof path === 'number' || !String(path).startsWith(`${root}/`)) return path;
    let at = root;
    for (const name of String(path)
      .slice(root.length + 1)
      .split('/')) {
      const names = real.statSync(at, { throwIfNoEntry: false })?.isDirectory() ? real.readdirSync(at) : [];
      at += `/${names.find((other) => fold(other) === fold(name)) ?? name}`;
    }
    return at;
  };
  for (const name of FIRST_IS_PATH.split(' '))
    fs[`${name}Sync`] = (path, ...rest) => real[`${name}Sync`](spelled(path), ...rest);
  // Like Linux, this does nothing for two spellings of one name.
  for (const name of ['copyFile', 'link', 'rename'])
    fs[`${name}Sync`] = (from, to, ...rest) => real[`${name}Sync`](spelled(from), spelled(to), ...rest);
  fs.symlinkSync = (target, path) => real.symlinkSync(target, spelled(path));
  return {
    [Symbol.dispose]() {
      for (const name of Object.keys(real)) if (name.endsWith('Sync') && fs[name] !== real[name]) fs[name] = real[name];
    },
  };
}
