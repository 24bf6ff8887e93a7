import { type RepoPath, ROOT_PATH } from '@shoal/core';
import type { RegexpRule, Rule } from './rule.ts';

/** How much of what is below a folder matches. `all` and `none` are certain; `some` means "look and see". */
export type Coverage = 'all' | 'none' | 'some';

/** The rules at one path. */
interface Branch {
  readonly branches: Map<string, Branch>;
  readonly regexps: RegexpRule[];
  file: boolean;
  tree: boolean;
  children: boolean;
}

/** The union of rules, filed by path, so that a question costs the depth of its path however many rules there are. */
export class RuleSet {
  private readonly root = newBranch();

  constructor(rules: readonly Rule[]) {
    for (const rule of rules) {
      let branch = this.root;
      for (const name of components(rule.path)) {
        const next = branch.branches.get(name) ?? newBranch();
        branch.branches.set(name, next);
        branch = next;
      }
      if (rule.kind === 'regexp') branch.regexps.push(rule);
      else branch[rule.kind] = true;
    }
  }

  matches(path: RepoPath): boolean {
    let branch: Branch | undefined = this.root;
    for (let start = 0; branch; ) {
      if (branch.tree || branch.regexps.some(({ regexp }) => regexp.test(path))) return true;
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
    for (const name of components(folder)) {
      own = own?.branches.get(name);
      if (own) trail.push(own);
    }
    if (trail.some(({ tree, regexps }) => tree || regexps.some(({ covers }) => covers(folder)))) return 'all';
    const hasRulesBelow = own !== undefined && (own.children || own.branches.size > 0);
    return hasRulesBelow || trail.some(({ regexps }) => regexps.length > 0) ? 'some' : 'none';
  }
}

function newBranch(): Branch {
  return { branches: new Map(), regexps: [], file: false, tree: false, children: false };
}

function components(path: RepoPath): string[] {
  return path === ROOT_PATH ? [] : path.split('/');
}
