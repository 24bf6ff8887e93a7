import { type Coverage, type RepoPath, ROOT_PATH, type Scope } from '@shoal/core';
import { RegexpRules } from './regexp-rules.ts';
import type { Rule } from './rule.ts';

/** A node of the trie: the rules at one path. */
interface TrieNode {
  readonly subnodes: Map<string, TrieNode>;
  regexps: RegexpRules | undefined;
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
      else {
        node.regexps ??= new RegexpRules();
        node.regexps.add(rule);
      }
    }
  }

  matches(path: RepoPath): boolean {
    let node: TrieNode | undefined = this.root;
    for (let start = 0; node; ) {
      if (node.tree || node.regexps?.some(path, ({ matches }) => matches(path))) return true;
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
    if (
      trail.some(
        (node) => node.tree || node.regexps?.some(`${folder}/`, ({ matchesAllBelow }) => matchesAllBelow(folder)),
      )
    )
      return 'all';
    const hasRulesBelow = own !== undefined && (own.children || own.subnodes.size > 0);
    return hasRulesBelow || trail.some((node) => node.regexps?.all.some(({ mayMatchBelow }) => mayMatchBelow(names)))
      ? 'some'
      : 'none';
  }
}

function newTrieNode(): TrieNode {
  return { subnodes: new Map(), regexps: undefined, file: false, tree: false, children: false };
}

function components(path: RepoPath): string[] {
  return path === ROOT_PATH ? [] : path.split('/');
}
