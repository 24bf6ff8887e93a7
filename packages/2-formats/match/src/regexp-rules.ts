import type { RegexpRule } from './rule.ts';

const GRAM_LENGTH = 3;
const GRAM_MASK = 2 ** (8 * GRAM_LENGTH) - 1;
/** So few rules are quicker to try than to look up. */
const MAX_UNINDEXED = 16;

/** Regexp rules, each filed under one trigram of its required text, so that a path meets few of them. */
export class RegexpRules {
  readonly all: RegexpRule[] = [];
  private readonly unindexed: RegexpRule[] = [];
  private readonly byGram = new Map<number, RegexpRule[]>();

  add(rule: RegexpRule): void {
    this.all.push(rule);
    const load = (gram: number) => this.byGram.get(gram)?.length ?? 0;
    let rarest: number | undefined;
    if (this.all.length > MAX_UNINDEXED) {
      someGram(rule.requiredText, (gram) => {
        if (rarest === undefined || load(gram) <= load(rarest)) rarest = gram;
        return false;
      });
    }
    if (rarest === undefined) this.unindexed.push(rule);
    else if (!this.byGram.get(rarest)?.push(rule)) this.byGram.set(rarest, [rule]);
  }

  /** Runs `test` only on the rules that could match `text`. */
  some(text: string, test: (rule: RegexpRule) => boolean): boolean {
    const passes = (rule: RegexpRule) => text.includes(rule.requiredText) && test(rule);
    if (this.unindexed.some(passes)) return true;
    return this.byGram.size > 0 && someGram(text, (gram) => this.byGram.get(gram)?.some(passes) ?? false);
  }
}

function someGram(text: string, test: (gram: number) => boolean): boolean {
  for (let at = 0, gram = 0; at < text.length; at++) {
    gram = ((gram << 8) | text.charCodeAt(at)) & GRAM_MASK;
    if (at >= GRAM_LENGTH - 1 && test(gram)) return true;
  }
  return false;
}
