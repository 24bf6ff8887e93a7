import { LARGEST_TEXT } from '@shoal/core';
import { type Hunk, parseDelta, patchedSize } from './hunks.ts';

/** The bytes `start..end` of `data`, or of the text being patched where there is no `data`. */
interface Piece {
  readonly data: Buffer | undefined;
  readonly start: number;
  readonly end: number;
}

/** The pieces that make up a patched text, in order. */
type Recipe = readonly Piece[];

/** `source` names the delta in errors. */
export function applyDelta(base: Buffer, delta: Buffer, source?: string): Buffer {
  return applyDeltas(base, [delta], source);
}

/** Applies a chain, oldest first. The texts in between are never built, so a long chain costs about one copy. */
export function applyDeltas(base: Buffer, deltas: readonly Buffer[], source?: string): Buffer {
  if (deltas.length === 0) return base;
  const { recipe, size } = recipeOfChain(deltas, base.length, source);
  const text = Buffer.allocUnsafe(size);
  let offset = 0;
  for (const { data = base, start, end } of recipe) offset += data.copy(text, offset, start, end);
  return text;
}

/**
 * As `applyDeltas`, for a base that comes in pieces. The returned function takes each piece in turn, and gives the
 * next pieces of the patched text. It cannot tell that a hunk lies past the end of the base, so check the result.
 */
export function streamingPatcher(deltas: readonly Buffer[], source?: string): (piece: Buffer) => Buffer[] {
  const { recipe } = recipeOfChain(deltas, LARGEST_TEXT, source);
  let [index, passed] = [0, 0];
  return (piece) => {
    const patched: Buffer[] = [];
    const reached = passed + piece.length;
    for (let next = recipe[index]; next; next = recipe[++index]) {
      const { data, start, end } = next;
      patched.push(data ? data.subarray(start, end) : piece.subarray(Math.max(start - passed, 0), end - passed));
      if (!data && end > reached) break;
    }
    passed = reached;
    return patched.filter(({ length }) => length > 0);
  };
}

/** The pieces of the text that `deltas` make of `base`. */
export function* patchPieces(base: Iterable<Buffer>, deltas: readonly Buffer[], source?: string): Generator<Buffer> {
  const patch = streamingPatcher(deltas, source);
  for (const piece of base) yield* patch(piece);
  yield* patch(Buffer.alloc(0));
}

function recipeOfChain(deltas: readonly Buffer[], baseSize: number, source?: string): { recipe: Recipe; size: number } {
  let size = baseSize;
  const recipes = deltas.map((delta) => {
    const hunks = parseDelta(delta, size, source);
    const recipe = toRecipe(hunks, size);
    size = patchedSize(size, hunks);
    return recipe;
  });
  return { recipe: recipes.length > 0 ? fold(recipes) : toRecipe([], baseSize), size };
}

function toRecipe(hunks: readonly Hunk[], baseSize: number): Recipe {
  const pieces: Piece[] = [];
  let kept = 0;
  for (const { start, end, data } of hunks) {
    if (start > kept) pieces.push({ data: undefined, start: kept, end: start });
    if (data.length > 0) pieces.push({ data, start: 0, end: data.length });
    kept = end;
  }
  if (baseSize > kept) pieces.push({ data: undefined, start: kept, end: baseSize });
  return pieces;
}

/** Folding by halves visits each piece log(n) times, where folding from one end would visit it n times. */
function fold(recipes: readonly Recipe[]): Recipe {
  if (recipes.length <= 1) return recipes[0] ?? [];
  const middle = recipes.length >>> 1;
  return compose(fold(recipes.slice(0, middle)), fold(recipes.slice(middle)));
}

/** One recipe with the effect of `first` and then `second`. */
function compose(first: Recipe, second: Recipe): Recipe {
  const pieces: Piece[] = [];
  let index = 0;
  let position = 0;
  for (const wanted of second) {
    if (wanted.data) {
      pieces.push(wanted);
      continue;
    }
    for (let piece = first[index]; piece && position < wanted.end; piece = first[++index]) {
      const size = piece.end - piece.start;
      const from = Math.max(wanted.start - position, 0);
      const to = Math.min(wanted.end - position, size);
      if (to - from === size) pieces.push(piece);
      else if (from < to) pieces.push({ data: piece.data, start: piece.start + from, end: piece.start + to });
      // The next piece of `second` may need the rest of this piece.
      if (to < size) break;
      position += size;
    }
  }
  return pieces;
}
