import { type Coverage, type RepoPath, ROOT_PATH, type Scope } from '@shoal/core';
import type { RegexpRule, Rule } from './rule.ts';

/** The rules at one path. */
interface Branch {
  readonly branches: Map<string, Branch>;
  /** By their `needs`. */
  readonly regexps: Map<string | undefined, RegexpRule[]>;
  file: boolean;
  tree: boolean;
  children: boolean;
}

/** The union of rules, filed by path, so that a question costs the depth of its path however many rules there are. */
export class RuleSet implements Scope {
  private readonly root = newBranch();

  constructor(rules: readonly Rule[]) {
    for (const rule of rules) {
      let branch = this.root;
      for (const name of components(rule.path)) {
        const next = branch.branches.get(name) ?? newBranch();
        branch.branches.set(name, next);
        branch = next;
      }
      if (rule.kind !== 'regexp') branch[rule.kind] = true;
      else if (!branch.regexps.get(rule.needs)?.push(rule)) branch.regexps.set(rule.needs, [rule]);
    }
  }

  matches(path: RepoPath): boolean {
    let branch: Branch | undefined = this.root;
    for (let start = 0; branch; ) {
      if (branch.tree || someRegexp(branch, path, ({ regexp }) => regexp.test(path))) return true;
      const slash = path.indexOf('/', start);
      if (slash < 0) {
        const leaf = branch.branches.get(path.slice(start));
        return branch.children || (leaf !== undefined && (leaf.file || leaf.tree));
      }
      branch = branch.branches.get(path.slice(start, slash));
      start = slash + 1;
    }
    return false;
  }

  visit(folder: RepoPath): Coverage {
    const trail = [this.root];
    let own: Branch | undefined = this.root;
    const names = components(folder);
    for (const name of names) {
      own = own?.branches.get(name);
      if (own) trail.push(own);
    }
    if (trail.some((branch) => branch.tree || someRegexp(branch, folder, ({ covers }) => covers(folder)))) return 'all';
    const hasRulesBelow = own !== undefined && (own.children || own.branches.size > 0);
    return hasRulesBelow || trail.some((branch) => isReached(branch, names)) ? 'some' : 'none';
  }
}

/** Puts `test` only to the rules that stand a chance with `path`. */
function someRegexp({ regexps }: Branch, path: RepoPath, test: (rule: RegexpRule) => boolean): boolean {
  if (regexps.size === 0) return false;
  const general = regexps.get(undefined);
  if (general?.some(test)) return true;
  return regexps.size > (general ? 1 : 0) && components(path).some((name) => regexps.get(name)?.some(test));
}

function isReached({ regexps }: Branch, names: readonly string[]): boolean {
  for (const rules of regexps.values()) if (rules.some(({ reaches }) => reaches(names))) return true;
  return false;
}

function newBranch(): Branch {
  return { branches: new Map(), regexps: new Map(), file: false, tree: false, children: false };
}

function components(path: RepoPath): string[] {
  return path === ROOT_PATH ? [] : path.split('/');
}
