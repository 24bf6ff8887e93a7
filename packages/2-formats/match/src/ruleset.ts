import { type Coverage, type RepoPath, ROOT_PATH, type Scope } from '@shoal/core';
import type { RegexpRule, Rule } from './rule.ts';

/** A node of the trie: the rules at one path. */
interface TrieNode {
  readonly subnodes: Map<string, TrieNode>;
  /** Keyed by their `requiredName`. */
  readonly regexps: Map<string | undefined, RegexpRule[]>;
  file: boolean;
  tree: boolean;
  children: boolean;
}

/**
 * The union of rules, stored in a trie by path, so that a look-up costs the depth of the path however many rules there
 * are.
 */
export class RuleSet implements Scope {
  private readonly root = newTrieNode();

  constructor(rules: readonly Rule[]) {
    for (const rule of rules) {
      let node = this.root;
      for (const name of components(rule.path)) {
        const next = node.subnodes.get(name) ?? newTrieNode();
        node.subnodes.set(name, next);
        node = next;
      }
      if (rule.kind !== 'regexp') node[rule.kind] = true;
      else if (!node.regexps.get(rule.requiredName)?.push(rule)) node.regexps.set(rule.requiredName, [rule]);
    }
  }

  matches(path: RepoPath): boolean {
    let node: TrieNode | undefined = this.root;
    for (let start = 0; node; ) {
      if (node.tree || someRegexp(node, path, ({ regexp }) => regexp.test(path))) return true;
      const slash = path.indexOf('/', start);
      if (slash < 0) {
        const leaf = node.subnodes.get(path.slice(start));
        return node.children || (leaf !== undefined && (leaf.file || leaf.tree));
      }
      node = node.subnodes.get(path.slice(start, slash));
      start = slash + 1;
    }
    return false;
  }

  visit(folder: RepoPath): Coverage {
    const trail = [this.root];
    let own: TrieNode | undefined = this.root;
    const names = components(folder);
    for (const name of names) {
      own = own?.subnodes.get(name);
      if (own) trail.push(own);
    }
    if (trail.some((node) => node.tree || someRegexp(node, folder, ({ matchesAllBelow }) => matchesAllBelow(folder))))
      return 'all';
    const hasRulesBelow = own !== undefined && (own.children || own.subnodes.size > 0);
    return hasRulesBelow || trail.some((node) => anyMayMatchBelow(node, names)) ? 'some' : 'none';
  }
}

/** Runs `test` only on the rules that could match `path`. */
function someRegexp({ regexps }: TrieNode, path: RepoPath, test: (rule: RegexpRule) => boolean): boolean {
  if (regexps.size === 0) return false;
  const general = regexps.get(undefined);
  if (general?.some(test)) return true;
  return regexps.size > (general ? 1 : 0) && components(path).some((name) => regexps.get(name)?.some(test));
}

function anyMayMatchBelow({ regexps }: TrieNode, names: readonly string[]): boolean {
  for (const rules of regexps.values()) if (rules.some(({ mayMatchBelow }) => mayMatchBelow(names))) return true;
  return false;
}

function newTrieNode(): TrieNode {
  return { subnodes: new Map(), regexps: new Map(), file: false, tree: false, children: false };
}

function components(path: RepoPath): string[] {
  return path === ROOT_PATH ? [] : path.split('/');
}
